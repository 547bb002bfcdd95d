"""Runs Airflow on this machine: its processes are our subprocesses, and are controlled over HTTP."""
