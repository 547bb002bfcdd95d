"""Putting nightgram into Airflow: the workspaces that it serves, starting it, and the demo."""
