"""Run in a process of its own, since Airflow reads its settings when it is imported. Prints JSON last."""

import json
import socket
import sqlite3
import sys
from pathlib import Path

from airflow.dag_processing.dagbag import DagBag
from airflow.sdk import BaseNotifier


class FileNotifier(BaseNotifier):
    template_fields = ("text",)

    def __init__(self, path, text):
        super().__init__()
        self.path, self.text = path, text

    def notify(self, context):
        Path(self.path).write_text(self.text)


def describe():
    def forbidden(*arguments, **options):
        raise AssertionError("Parsing reached for the network or a database.")

    socket.socket.connect = sqlite3.connect = forbidden
    bag = DagBag()
    assert not bag.import_errors, bag.import_errors
    return {
        dag_id: {
            "schedule": dag.schedule,
            "limits": [dag.catchup, dag.max_active_runs],
            "form": list(dag.params),
            "tasks": {task.task_id: [task.retries, task.pool, bool(task.execution_timeout)] for task in dag.tasks},
        }
        for dag_id, dag in bag.dags.items()
    }


def run(dag_id, conf):
    from airflow.models.asset import AssetEvent
    from airflow.utils.session import create_session

    finished = DagBag().dags[dag_id].test(run_conf=conf)
    with create_session() as session:
        events = session.query(AssetEvent).filter_by(source_run_id=finished.run_id)
        tasks = {task.task_id: [task.state, task.try_number] for task in finished.get_task_instances(session=session)}
        return {"state": finished.state, "tasks": tasks, "assets": [event.extra for event in events]}


if __name__ == "__main__":
    runs = json.loads(sys.argv[1])
    print(f"\nRESULT {json.dumps([run(*each) for each in runs] if runs else describe())}")
