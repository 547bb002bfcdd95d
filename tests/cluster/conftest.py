import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml


@pytest.fixture(autouse=True)
def no_metadata_service(monkeypatch):
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")


@pytest.fixture
def docker(tmp_path, pytestconfig):
    """A copy of docker/, not yet configured."""
    ignored = shutil.ignore_patterns(".env*")
    return shutil.copytree(pytestconfig.rootpath / "docker", tmp_path / "docker", ignore=ignored)


@pytest.fixture
def services(docker):
    """Configures docker/ for a workspace, and gives the services as a real Compose reader resolves them."""

    def resolve(workspace):
        subprocess.run([docker / "configure", workspace], check=True)
        command = [Path(sys.executable).with_name("podman-compose"), "--dry-run", "config"]
        return yaml.safe_load(subprocess.check_output(command, cwd=docker, env={}))["services"]

    return resolve
