"""What can be checked of docker/ without an engine."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from cryptography.fernet import Fernet
from nightgram.deploy.stack.airflow import START_SECONDS, Airflow
from nightgram.deploy.stack.cluster.settings import ADMIN_PASSWORD, NEEDS, Variables
from nightgram.deploy.stack.home import HOST, Home, free_port, inherited
from nightgram.deploy.stack.processes import Processes
from nightgram.workspace import Workspace

from tests import news


def tool(name, *arguments):
    result = subprocess.run(
        [Path(sys.executable).with_name(name), *arguments], capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout + result.stderr


def dotenv(docker):
    return dict(line.split("=", 1) for line in (docker / ".env").read_text().splitlines())


@pytest.fixture
def workspace(tmp_path):
    Workspace.create(tmp_path / "my $news #1")
    return tmp_path / "my $news #1"


def test_the_files_pass_their_linters(docker):
    tool("hadolint", docker / "Dockerfile")
    tool("check-jsonschema", "--builtin-schema", "vendor.compose-spec", docker / "compose.yaml")


def test_secrets_are_private_distinct_and_kept(docker, workspace, tmp_path):
    subprocess.run([docker / "configure", workspace], check=True)
    first = dotenv(docker)
    assert (docker / ".env").stat().st_mode & 0o777 == 0o600
    assert len(set(first.values())) == len(first)
    assert min(map(len, first.values())) >= 24
    Fernet(first["NIGHTGRAM_FERNET_KEY"])
    Workspace.create(tmp_path / "other")
    subprocess.run([docker / "configure", "other"], cwd=tmp_path, check=True)
    assert dotenv(docker) == {**first, "NIGHTGRAM_FOLDER": f"'{tmp_path / 'other'}'"}


def test_configure_wants_a_workspace(docker, tmp_path):
    result = subprocess.run([docker / "configure", tmp_path], capture_output=True, text=True)
    assert result.returncode and "nightgram init" in result.stderr
    assert not (docker / ".env").exists()


def test_each_service_is_a_node_with_the_variables_of_its_role_and_no_others_secrets(services, workspace):
    found = services(workspace)
    assert found.keys() == NEEDS.keys()
    private = {name for needs in NEEDS.values() for name in needs if not name.startswith("AWS_")}
    for role, service in found.items():
        assert service["command"][:2] == ["node", role]
        Variables(service["environment"]).check(role)
        assert private & service["environment"].keys() <= set(NEEDS[role])
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
        assert "user" not in service
    assert found["setup"]["volumes"][0]["source"] == str(workspace)
    assert found["worker"]["deploy"]["replicas"] == 2
    assert "volumes" not in found["worker"]


def test_the_image_ends_as_a_user_other_than_root(docker):
    last_stage = (docker / "Dockerfile").read_text().rpartition("\nFROM ")[2]
    assert int(re.findall(r"^USER (\d+)", last_stage, re.MULTILINE)[-1]) > 0


@pytest.mark.long
def test_the_services_own_commands_and_variables_run_a_night(services, tmp_path):
    """Only the addresses and the mount are replaced, with loopback ports and a folder."""
    news.workspace_with(tmp_path / "news", news.news(range(6)), "images.prepared = 1")
    found = services(tmp_path / "news")
    addresses = ("postgres:5432", "redis:6379", "s3:8333", "api-server:8080", f"{HOST}:8080")
    moved = {address: f"{HOST}:{free_port()}" for address in addresses}
    api = moved[f"{HOST}:8080"] = moved["api-server:8080"]

    def translated(text):
        text = re.sub("|".join(moved), lambda match: moved[match[0]], text)
        return str(tmp_path / "news") if text == "/workspace" else text

    def start(name):
        environment = {name: value for name, value in inherited(HOST).items() if not name.startswith("AWS_")}
        environment |= {key: translated(value) for key, value in found[name]["environment"].items()}
        environment["AIRFLOW__LOGGING__WORKER_LOG_SERVER_PORT"] = log_port
        environment["AIRFLOW__SCHEDULER__USE_JOB_SCHEDULE"] = "False"
        command = [*map(translated, found[name]["command"]), "--state", tmp_path / name]
        return processes.python(name, "nightgram", *command, environment=environment, service=name != "setup")

    def healthy():
        check = translated(found["api-server"]["healthcheck"]["test"][-1])
        return subprocess.run([sys.executable, "-c", check], capture_output=True).returncode == 0

    log_port = str(free_port())
    with Processes(tmp_path / "logs") as processes:
        for name in found["setup"]["depends_on"]:
            start(name)
        processes.wait(start("setup").done, "setup", START_SECONDS)
        start("api-server"), start("dag-processor")
        processes.wait(healthy, "the health check", START_SECONDS, every=2)
        start("scheduler"), start("worker")
        airflow = Airflow(processes, Home(tmp_path / "client"))
        airflow.home.password = found["api-server"]["environment"][ADMIN_PASSWORD]
        airflow.connect(f"http://{api}")
        run = airflow.run("nightly", {"date": news.day(6).isoformat()}, seconds=900)
    assert run.succeeded, run.message
    assert "Published release 1" in run.message
    assert "s3://nightgram/workspace/store" in run.message
