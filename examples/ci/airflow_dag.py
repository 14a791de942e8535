"""Waits up to two hours for fresh sources, then runs the checks. The worker needs Node and the project."""

from datetime import datetime

from airflow import DAG
from airflow.providers.standard.operators.bash import BashOperator  # Airflow 2: airflow.operators.bash

PROJECT = "/opt/analytics"

with DAG("data_checks", start_date=datetime(2025, 1, 1), schedule="0 5 * * *", catchup=False):
    fresh = BashOperator(
        task_id="wait_for_sources",
        cwd=PROJECT,
        bash_command="npx --no-install dq freshness --wait 7200 --poke-interval 300",
    )
    check = BashOperator(
        task_id="check",
        cwd=PROJECT,
        bash_command="npx --no-install dq check --history .dq-history --timeout 1800 --junit dq.xml",
    )
    fresh >> check
