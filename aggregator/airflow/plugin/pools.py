"""Makes each host's pool when a run first needs it. Airflow never schedules a task whose pool is missing."""

from typing import TYPE_CHECKING

from airflow.listeners import hookimpl

if TYPE_CHECKING:
    from airflow.models import DagRun


@hookimpl
def on_dag_run_running(dag_run: "DagRun", msg: str) -> None:
    """Called in the scheduler, whose own transaction commits the pool together with the run's start."""
    from airflow.models import Pool, TaskInstance
    from sqlalchemy import insert, select
    from sqlalchemy.exc import IntegrityError
    from sqlalchemy.orm import object_session

    from aggregator.airflow.operators import POOL_PREFIX

    if (session := object_session(dag_run)) is None:
        return
    missing = select(TaskInstance.pool).where(
        TaskInstance.dag_id == dag_run.dag_id,
        TaskInstance.run_id == dag_run.run_id,
        TaskInstance.pool.startswith(POOL_PREFIX),
        TaskInstance.pool.not_in(select(Pool.pool)),
    )
    for name in set(session.scalars(missing)):
        description = "How many NESTOR harvests may talk to this host at once."
        row = {"pool": name, "slots": 1, "description": description, "include_deferred": False}
        # A second scheduler may be making it too, and that must not spoil the transaction.
        connection = session.connection()
        try:
            with connection.begin_nested():
                connection.execute(insert(Pool), row)
        except IntegrityError:
            continue
