"""Airflow with Celery workers that share no disk. Each part is a node, on loopback as in a container."""
