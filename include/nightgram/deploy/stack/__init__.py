"""Airflow on this machine: its components run as subprocesses, and are spoken to over HTTP."""
