"""`nightgram node`: prepares one role, then execs its program, so that signals reach the program directly."""

import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

from nightgram.deploy.stack.cluster import servers
from nightgram.deploy.stack.cluster.servers import Command
from nightgram.deploy.stack.cluster.settings import ADMIN_PASSWORD, Variables, bind_address, own_address
from nightgram.deploy.stack.home import USER, write_private
from nightgram.deploy.stack.processes import python_command
from nightgram.deploy.stack.state import claimed
from nightgram.errors import ProgramError, StorageError
from nightgram.workspace import TASK_LOGS

PATIENCE = 180  # seconds for which `setup` waits for a server
AIRFLOW_COMMANDS = {
    "setup": ["db", "migrate"],
    "api-server": ["api-server"],
    "dag-processor": ["dag-processor"],
    "scheduler": ["scheduler", "--skip-serve-logs"],
    "worker": ["celery", "worker", "--skip-serve-logs", "--without-gossip", "--without-mingle"],
}


def run(role: str, folder: Path, copy: Path | None) -> NoReturn:
    variables = Variables(dict(os.environ))
    variables.check(role)
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    with claimed(folder) as lock:
        if role == "setup":
            _set_up(variables, copy)
        command = (_airflow if role in AIRFLOW_COMMANDS else _server)(role, folder, variables)
        os.set_inheritable(lock, True)
        os.chdir("/" if command.user else folder)
        if command.user:
            os.setgroups([])
            os.setgid(command.user.pw_gid)
            os.setuid(command.user.pw_uid)
        os.execve(command.arguments[0], list(command.arguments), {**os.environ, **command.environment})


def _server(role: str, folder: Path, variables: Variables) -> Command:
    given = variables.given
    if role == "s3":
        users = {given["AWS_ACCESS_KEY_ID"]: (given["AWS_SECRET_ACCESS_KEY"], servers.ALL_RIGHTS)}
        return servers.seaweed(folder, bind_address(), variables.port("AWS_ENDPOINT_URL"), users)
    prepare = servers.postgres if role == "postgres" else servers.redis
    name = f"NIGHTGRAM_{role.upper()}"
    return prepare(folder, bind_address(), variables.port(name), given[f"{name}_PASSWORD"])


def _airflow(role: str, folder: Path, variables: Variables) -> Command:
    environment = variables.for_airflow(role, folder)
    arguments = [*python_command("airflow"), *AIRFLOW_COMMANDS[role]]
    shutil.rmtree(environment["TMPDIR"], ignore_errors=True)  # what killed tasks left
    Path(environment["TMPDIR"]).mkdir()
    if role == "api-server":
        write_private(folder / "passwords.json", json.dumps({USER: variables.given[ADMIN_PASSWORD]}))
    if role == "worker":
        (folder / "airflow-worker.pid").unlink(missing_ok=True)  # the folder's lock makes it unnecessary
        (folder / "logs").mkdir(exist_ok=True)
        arguments += ["--celery-hostname", own_address()]
        # Airflow would start its log server on every interface.
        server = [*python_command("uvicorn"), "--factory", "airflow.utils.serve_logs.log_server:get_app"]
        port = environment["AIRFLOW__LOGGING__WORKER_LOG_SERVER_PORT"]
        subprocess.Popen([*server, "--host", bind_address(), "--port", port], env=environment, cwd=folder)
    return Command(arguments, environment)


def _set_up(variables: Variables, copy: Path | None) -> None:
    import psycopg

    from nightgram.deploy.stack.cluster import bucket
    from nightgram.storage import open_storage
    from nightgram.workspace import Workspace

    storage, probe = open_storage(variables.workspace), f"{TASK_LOGS}/probe"
    # The `s3` node makes a bucket at the first write to it. The probe is large enough to go to a volume
    # server, so it tests that too.
    _await("the bucket", lambda: storage.write(probe, bytes(10_000)), StorageError)
    storage.delete(probe)
    if copy:
        bucket.copy_workspace(copy, storage)
    bucket.check_shared(Workspace.open(variables.workspace))
    _await("Postgres", lambda: psycopg.connect(variables.database, connect_timeout=10).close(), psycopg.Error)


def _await(what: str, attempt: Callable[[], None], not_yet: type[Exception]) -> None:
    deadline, told = time.monotonic() + PATIENCE, False
    while True:
        try:
            return attempt()
        except not_yet as error:
            if time.monotonic() > deadline:
                raise ProgramError(f"Gave up waiting for {what} after {PATIENCE} s: {error}") from None
            if not told:
                print(f"nightgram: waiting for {what}: {error}", file=sys.stderr)
            told = True
            time.sleep(0.5)
