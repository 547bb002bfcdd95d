"""Every node of a cluster on this machine, each with a folder of its own."""

import hashlib
import logging
import os
import secrets
import shlex
from functools import partial
from pathlib import Path

from nightgram.deploy.stack.airflow import START_SECONDS, Airflow
from nightgram.deploy.stack.cluster.settings import ADMIN_PASSWORD, NEEDS, SLOTS
from nightgram.deploy.stack.home import FORMAT, HOST, Home, free_port, inherited, write_private
from nightgram.deploy.stack.processes import Process, Processes
from nightgram.errors import ProgramError
from nightgram.workspace import TASK_LOGS

BUCKET = "nightgram"
S3_PORT = 8333
PASSWORDS = ("NIGHTGRAM_POSTGRES_PASSWORD", "NIGHTGRAM_REDIS_PASSWORD", "AWS_SECRET_ACCESS_KEY")
log = logging.getLogger(__name__)


class Cluster(Airflow):
    """A cluster on this machine.

    A worker that dies is started again, but any other node's death stops them all.
    """

    def __init__(self, processes: Processes, home: Home, folder: Path, workers: int = 2) -> None:
        super().__init__(processes, home)
        self.folder, self.workspace = folder.absolute(), ""
        self.aws_file = home.folder / "aws.env"
        # Every worker's log server has the same port, so each worker has a loopback address of its own.
        self._addresses = {f"worker-{number}": f"127.0.0.{number + 1}" for number in range(1, workers + 1)}
        self.workers: dict[str, Process] = {}
        passwords = home.kept(
            "cluster.json", {"format": FORMAT, **{n: secrets.token_hex(24) for n in PASSWORDS}}
        )
        self._by_role = {**home.secrets, **passwords, ADMIN_PASSWORD: home.password}
        self._common = inherited(HOST, *self._addresses.values())

    def start(self, workspace: str, *, port: int = 0, scheduled: bool = False) -> None:
        """Starts every node.

        A workspace folder is copied into the cluster's own SeaweedFS, and an s3:// prefix is used where it
        is.
        """
        own_s3 = "://" not in workspace
        self.workspace = _place_in_bucket(Path(workspace), self.folder) if own_s3 else workspace.rstrip("/")
        self.task_logs = f"{self.workspace}/{TASK_LOGS}"
        self._common |= {
            "NIGHTGRAM_WORKSPACE": self.workspace,
            "NIGHTGRAM_API": f"{HOST}:{port or 8080}",  # `setup` only passes it on
            "NIGHTGRAM_BIND": HOST,
            "AIRFLOW__CORE__PARALLELISM": str(SLOTS * len(self._addresses)),
            "AIRFLOW__LOGGING__WORKER_LOG_SERVER_PORT": str(free_port()),
            "AIRFLOW__SCHEDULER__USE_JOB_SCHEDULE": str(scheduled),
        }
        if own_s3:
            self._start_s3()
        self._listen("postgres", "NIGHTGRAM_POSTGRES")
        self._listen("redis", "NIGHTGRAM_REDIS")
        setup = self._node("setup", "setup", *(["--copy", workspace] if own_s3 else []), service=False)
        self.processes.wait(setup.done, "Airflow's database", START_SECONDS)
        port = self._listen("api-server", "NIGHTGRAM_API", port)
        for name in self._addresses:
            self._start_worker(name)
        self._node("dag-processor", "dag-processor")
        self._node("scheduler", "scheduler")
        self.connect(f"http://{HOST}:{port}")
        self.processes.wait(self._workers_ready, "the workers to start", START_SECONDS)
        for name, worker in self.workers.items():
            worker.revive = partial(self._revive, name)

    def _start_s3(self) -> None:
        aws = {
            "AWS_ACCESS_KEY_ID": BUCKET,
            "AWS_SECRET_ACCESS_KEY": self._by_role["AWS_SECRET_ACCESS_KEY"],
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_CONFIG_FILE": os.devnull,
        }
        others = {name: value for name, value in self._common.items() if not name.startswith("AWS_")}
        self._common = others | aws
        self._listen("s3", "AWS_ENDPOINT_URL", S3_PORT, "http://")
        aws["AWS_ENDPOINT_URL"] = self._common["AWS_ENDPOINT_URL"]
        lines = [f"export {name}={shlex.quote(value)}\n" for name, value in aws.items()]
        write_private(
            self.aws_file, "".join(["unset AWS_PROFILE AWS_SESSION_TOKEN AWS_ENDPOINT_URL_S3\n", *lines])
        )

    def _listen(self, role: str, variable: str, preferred: int = 0, scheme: str = "") -> int:
        def start(port: int) -> Process:
            self._common[variable] = f"{scheme}{HOST}:{port}"
            return self._node(role, role)

        return self.processes.listen(start, preferred, START_SECONDS)

    def _node(self, name: str, role: str, *options: str, service: bool = True) -> Process:
        environment = self._common | {key: self._by_role[key] for key in NEEDS[role] if key in self._by_role}
        environment["NIGHTGRAM_BIND"] = self._addresses.get(name, HOST)
        arguments = ("node", role, "--state", self.folder / name, *options)
        node = self.processes.python(name, "nightgram", *arguments, environment=environment, service=service)
        node.leans_on_last = name in ("api-server", "worker-1")  # so that the nodes stop in three groups
        return node

    def _start_worker(self, name: str) -> Process:
        self.workers[name] = self._node(name, "worker")
        return self.workers[name]

    def _workers_ready(self) -> bool:
        return all(b" ready." in worker.log.read_bytes() for worker in self.workers.values())

    def _revive(self, name: str, cause: ProgramError) -> None:
        log.warning("%s\nStarting %s again.", cause, name)
        self._start_worker(name).revive = partial(self._revive, name)


def _place_in_bucket(workspace: Path, own: Path) -> str:
    """Returns a workspace folder's prefix in the bucket.

    Two folders with the same name get different prefixes.
    """
    if workspace.parent == own:
        return f"s3://{BUCKET}/{workspace.name}"
    return f"s3://{BUCKET}/workspace-{hashlib.sha256(os.fsencode(workspace.resolve())).hexdigest()[:8]}"
