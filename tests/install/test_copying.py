"""Adding the DAGs and the plugin to an existing Airflow."""

import json
import subprocess
import sys

import pytest
from nightgram.deploy.stack.copying import RECORD, copy_into
from nightgram.deploy.stack.home import inherited
from nightgram.errors import InputError, StorageError
from nightgram.storage import open_storage


def files(folder):
    storage = open_storage(folder)
    return {key: storage.read(key) for key in storage.keys("") if key != RECORD}


def version(folder, **dags):
    for name, text in dags.items():
        open_storage(folder).write(f"dags/{name}.py", text)
    return folder


def test_an_upgrade_replaces_and_removes_only_its_own_files(tmp_path):
    home = version(tmp_path / "home", theirs=b"theirs")
    copy_into(home, version(tmp_path / "1", nightly=b"1", gone=b"1", edited=b"1"))
    version(home, edited=b"by hand")
    copy_into(home, version(tmp_path / "2", nightly=b"2"))
    assert files(home) == {"dags/theirs.py": b"theirs", "dags/nightly.py": b"2", "dags/edited.py": b"by hand"}


def test_nothing_is_copied_while_another_file_is_in_the_way(tmp_path):
    home = version(tmp_path / "home", nightly=b"theirs")
    with pytest.raises(InputError, match=r"home/dags/nightly\.py"):
        copy_into(home, version(tmp_path / "1", adapt=b"1", nightly=b"1"))
    assert files(home) == {"dags/nightly.py": b"theirs"}


@pytest.mark.parametrize(
    ("content", "advice"), [("{", "Delete"), ("[]", "Delete"), ('{"format": 2}', "Upgrade")]
)
def test_an_unreadable_record_is_refused_with_advice(tmp_path, content, advice):
    (tmp_path / RECORD).write_text(content)
    with pytest.raises(StorageError, match=advice):
        copy_into(tmp_path, version(tmp_path / "1", nightly=b"1"))


@pytest.mark.long
def test_an_airflow_with_its_default_settings_loads_the_copies(nightgram, tmp_path):
    def airflow(*arguments):
        environment = {**inherited(), "AIRFLOW_HOME": str(tmp_path), "AIRFLOW__CORE__LOAD_EXAMPLES": "False"}
        command = [sys.executable, "-m", "airflow", *arguments]
        return subprocess.check_output(command, env=environment, cwd=tmp_path, text=True)

    printed = json.loads(nightgram("dags", "--to", tmp_path, "--json").stdout)
    assert printed == {"dags": str(tmp_path / "dags"), "plugins": str(tmp_path / "plugins")}
    airflow("db", "migrate")
    listed = airflow("dags", "list", "--local", "--bundle-name", "dags-folder", "--output", "json")
    dags = json.loads(listed.splitlines()[-1])
    assert {"nightly", "adapt", "focus", "backtest", "maintenance"} <= {dag["dag_id"] for dag in dags}
    plugins = json.loads(airflow("plugins", "--output", "json").splitlines()[-1])
    assert "nightgram" in {plugin["name"] for plugin in plugins}
