"""Airflow's home folder, its secrets, and the environment that points its components at them."""

import base64
import json
import os
import secrets
import socket
from pathlib import Path

import nightgram
from nightgram.core.versions import check_version
from nightgram.errors import InputError, StorageError

HOST = "127.0.0.1"
USER = "admin"
FORMAT = 1
SECRETS = ("AIRFLOW__API_AUTH__JWT_SECRET", "AIRFLOW__API__SECRET_KEY", "AIRFLOW__CORE__FERNET_KEY")


def project_folder() -> Path:
    """The folder that holds `dags/`, `plugins/` and `airflow.cfg`: the wheel's copy, or else the checkout."""
    package = Path(nightgram.__file__).parent
    for folder in (package.parent / "nightgram_data/airflow", package.parents[1]):
        if (folder / "dags/nightly.py").is_file():
            return folder
    raise InputError(f"The installation in {package.parent} has lost its DAGs. Install nightgram again.")


def project_variables() -> dict[str, str]:
    folder = project_folder()
    return {
        "AIRFLOW_CONFIG": str(folder / "airflow.cfg"),
        "AIRFLOW__CORE__DAGS_FOLDER": str(folder / "dags"),
        "AIRFLOW__CORE__PLUGINS_FOLDER": str(folder / "plugins"),
    }


def inherited(*hosts: str) -> dict[str, str]:
    """Returns this process's environment for a child, with no proxy for these hosts.

    The AIRFLOW variables are left out. They may name another installation's database, which we would migrate.
    """
    kept = {name: value for name, value in os.environ.items() if not name.startswith("AIRFLOW")}
    direct = ",".join(filter(None, [kept.get("no_proxy") or kept.get("NO_PROXY"), *hosts]))
    return {**kept, "no_proxy": direct, "NO_PROXY": direct}


def write_private(path: Path, text: str) -> None:
    partial = path.with_suffix(".partial")
    partial.touch(mode=0o600)
    partial.write_text(text)
    partial.replace(path)


def free_port(preferred: int = 0) -> int:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)  # a port that we just left is free
        try:
            probe.bind((HOST, preferred))
        except OSError:
            probe.bind((HOST, 0))
        return probe.getsockname()[1]


class Home:
    """Airflow's home folder. Its secrets are generated on first use, and readable only by their owner."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.absolute()
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        sizes = zip(SECRETS, (64, 64, 32), strict=True)  # HS512 wants 64 bytes; Fernet exactly 32
        keys = {name: base64.urlsafe_b64encode(secrets.token_bytes(size)).decode() for name, size in sizes}
        self.secrets = self.kept("secrets.json", {"format": FORMAT, **keys})
        self.password = self.kept("passwords.json", {USER: secrets.token_hex(12)})[USER]

    def kept(self, name: str, fresh: dict[str, object]) -> dict[str, str]:
        """Returns the values in a private JSON file, after writing `fresh` to it if it did not exist."""
        path = self.folder / name
        if not path.exists():
            write_private(path, json.dumps(fresh))
        try:
            kept = json.loads(path.read_text())
            check_version(path, kept.get("format", FORMAT), FORMAT)
            return {key: str(kept[key]) for key in fresh if key != "format"}
        except (ValueError, KeyError, AttributeError, TypeError):
            raise StorageError(f"{path} is damaged. Delete it to have new secrets generated.") from None

    def environment(self, workspace: str, port: int, scheduled: bool) -> dict[str, str]:
        return {
            **inherited(HOST),
            **self.secrets,
            **project_variables(),
            "NIGHTGRAM_WORKSPACE": workspace,
            "AIRFLOW_HOME": str(self.folder),
            "AIRFLOW__CORE__EXECUTION_API_SERVER_URL": f"http://{HOST}:{port}/execution/",
            "AIRFLOW__API__BASE_URL": f"http://{HOST}:{port}",
            "AIRFLOW__API__PORT": str(port),
            "AIRFLOW__SCHEDULER__USE_JOB_SCHEDULE": str(scheduled),
        }
