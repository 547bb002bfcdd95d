"""Prints what Airflow makes of the DAG folder. It runs apart, since importing Airflow takes over logging."""

import json
import sys
from pathlib import Path

from airflow import plugins_manager
from airflow.configuration import conf
from airflow.dag_processing.dagbag import DagBag
from airflow.sdk.exceptions import ParamValidationError
from airflow.serialization.serialized_objects import DagSerialization

PROBES = [
    None,
    "2017-03-16",
    "2017-02-30",
    "16/03/2017",
    "20170316",
    "2017-03-16; ls",
    5,
    "My Talk",
    "../x",
    "řeč-1",
]


def accepts(param, value):
    try:
        param.resolve(value)
    except ParamValidationError:
        return False
    return True


def describe_task(task):
    return {
        "upstream": sorted(task.upstream_task_ids),
        "mapped": task.is_mapped,
        "retries": task.retries,
        "timeout": bool(task.execution_timeout),
        "outlets": [asset.name for asset in task.outlets],
        "trigger_rule": task.trigger_rule,
    }


def describe(dag):
    DagSerialization.to_dict(dag)
    params = {name: dag.params.get_param(name) for name in dag.params}
    return {
        "doc": dag.doc_md,
        "schedule": getattr(dag.timetable, "expression", None),
        "file": Path(dag.fileloc).name,
        "on_failure": [callback.__name__ for callback in dag.on_failure_callback],
        "catchup": dag.catchup,
        "timeout": bool(dag.dagrun_timeout),
        "params": {
            name: {
                "description": param.description,
                "schema": param.schema,
                "accepts": [value for value in PROBES if accepts(param, value)],
            }
            for name, param in params.items()
        },
        "tasks": {task.task_id: describe_task(task) for task in dag.tasks},
    }


if __name__ == "__main__":
    folder = conf.get("core", "dags_folder")
    plugins = [plugin["name"] for plugin in plugins_manager.get_plugin_info()]
    sys.path.append(folder)  # as the DAG processor does
    bag = DagBag(folder)
    dags = {name: describe(dag) for name, dag in bag.dags.items()}
    found = {"errors": bag.import_errors, "dags": dags, "plugins": plugins, "modules": sorted(sys.modules)}
    Path(sys.argv[1]).write_text(json.dumps(found))
