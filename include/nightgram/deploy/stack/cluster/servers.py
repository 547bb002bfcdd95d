"""Postgres, Redis and SeaweedFS. Each function prepares a folder, and returns the command that serves it."""

import json
import os
import pwd
import secrets
import shutil
import socket
import subprocess
import sysconfig
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path

from nightgram.deploy.stack.cluster.settings import DATABASE_USER
from nightgram.deploy.stack.home import HOST, write_private
from nightgram.errors import ProgramError

PACKAGES = {
    "initdb": "Debian's package postgresql",
    "postgres": "Debian's package postgresql",
    "redis-server": "Debian's package redis-server",
    "weed": "nightgram's `cluster` extra",
}
OFF_THE_PATH = ("/usr/lib/postgresql/*/bin", "/usr/pgsql-*/bin")  # Debian's and Red Hat's
ALL_RIGHTS = ("Admin", "Read", "Write", "List")


@dataclass(frozen=True)
class Command:
    arguments: Sequence[str]
    environment: Mapping[str, str] = field(default_factory=dict)
    user: pwd.struct_passwd | None = None


def check_programs(*names: str) -> None:
    if missing := [name for name in names if not _find(name)]:
        packages = " and ".join(dict.fromkeys(PACKAGES[name] for name in missing))
        raise ProgramError(f"The cluster needs {', '.join(missing)}, not found on PATH. Install {packages}.")


def program(name: str) -> str:
    check_programs(name)
    return str(_find(name))


def _find(name: str) -> str | None:
    versions = [str(found) for pattern in OFF_THE_PATH for found in Path("/").glob(pattern[1:])]
    newest_first = sorted(versions, key=lambda path: (len(path), path), reverse=True)
    folders = [sysconfig.get_path("scripts"), *os.get_exec_path(), *newest_first]
    return shutil.which(name, path=os.pathsep.join(folders))


def postgres(folder: Path, bind: str, port: int, password: str) -> Command:
    """Prepares a Postgres database, and returns its command.

    Postgres refuses to run as root, so under root it gets another user.
    """
    user = _unprivileged_user() if os.geteuid() == 0 else None
    own = folder / "postgres"
    own.mkdir(mode=0o700, exist_ok=True)
    descriptor, seen_as = os.open(own, os.O_RDONLY), str(own)
    if user:
        os.chown(own, user.pw_uid, user.pw_gid)
        # That user may not enter the folders above, such as /root, so it gets this one already open.
        os.set_inheritable(descriptor, True)
        seen_as = f"/proc/self/fd/{descriptor}"

    def prepare(name: str, *arguments: str, given: str = "") -> None:
        result = subprocess.run(
            [program(name), *arguments],
            input=given,
            capture_output=True,
            text=True,
            cwd="/",
            pass_fds=[descriptor],
            user=user.pw_uid if user else None,
            group=user.pw_gid if user else None,
            extra_groups=[] if user else None,
        )
        if result.returncode:
            raise ProgramError(f"{name} could not prepare {own}: {result.stderr.strip()}")

    if not (own / "data").exists():
        shutil.rmtree(own / "partial", ignore_errors=True)
        options = ("--username", DATABASE_USER, "--auth=reject", "--encoding=UTF8", "--no-locale")
        prepare("initdb", "-D", f"{seen_as}/partial", *options)
        (own / "partial/pg_hba.conf").write_text(f"host all {DATABASE_USER} all scram-sha-256\n")
        (own / "partial").rename(own / "data")
    data = ("-D", f"{seen_as}/data")
    change = f"ALTER ROLE {DATABASE_USER} PASSWORD U&'{_escaped(password)}'\n"
    quietly = ("-c", "exit_on_error=on", "-c", "log_min_error_statement=panic")
    prepare("postgres", "--single", *data, *quietly, "postgres", given=change)
    listening = ("-h", bind, "-p", str(port), "-c", "unix_socket_directories=")
    return Command([program("postgres"), *data, *listening], user=user)


def _escaped(text: str) -> str:
    return "".join(f"\\+{ord(character):06x}" for character in text)


def _unprivileged_user() -> pwd.struct_passwd:
    for name in ("postgres", "nobody"):
        with suppress(KeyError):
            return pwd.getpwnam(name)
    raise ProgramError("Postgres refuses root, and there is no user `postgres`. Run this as another user.")


def redis(folder: Path, bind: str, port: int, password: str) -> Command:
    """Writes Redis's settings, and returns a command to run in `folder`.

    Its append-only file keeps queued tasks over a restart.
    """
    quoted = "".join(f"\\x{byte:02x}" for byte in password.encode())
    write_private(
        folder / "redis.conf", f'bind {bind}\nport {port}\nrequirepass "{quoted}"\nappendonly yes\n'
    )
    return Command([program("redis-server"), str(folder / "redis.conf")])


def seaweed(folder: Path, bind: str, port: int, users: Mapping[str, tuple[str, Sequence[str]]]) -> Command:
    """Prepares SeaweedFS, and returns a command to run in `folder`.

    `users` gives each key id's secret and rights. Only the S3 port listens on `bind`.
    """
    identities = [
        {"name": name, "credentials": [{"accessKey": name, "secretKey": secret}], "actions": rights}
        for name, (secret, rights) in users.items()
    ]
    write_private(folder / "users.json", json.dumps({"identities": identities}))
    # An earlier master's election state, named for its port; the volumes hold all that matters.
    for election in folder.glob("m[0-9]*/"):
        shutil.rmtree(election)
    inner = [f"{part}.port{kind}" for part in ("master", "volume", "filer") for kind in ("", ".grpc")]
    options = {
        **_free_ports([*inner, "s3.port.grpc"], but=port),
        "dir": ".",
        "ip": HOST,
        "ip.bind": HOST,
        "master.telemetry": "false",
        "master.raftHashicorp": "true",
        "master.electionTimeout": "1s",
        "master.volumeSizeLimitMB": 1000,
        "volume.max": 100_000,  # volumes are sparse, so the disk is the limit
        "volume.preStopSeconds": 0,
        "filer.localSocket": "filer.sock",
        "s3": "true",
        "s3.config": "users.json",
        "s3.ip.bind": bind,
        "s3.port": port,
        "s3.port.iceberg": 0,
        "s3.port.lance": 0,
        "s3.localSocket": "s3.sock",
    }
    arguments = [program("weed"), "-logtostderr=true", "server", *(f"-{k}={v}" for k, v in options.items())]
    # Without these keys, the parts behind S3 would take HTTP requests from anyone on this machine.
    keys = [f"WEED_JWT_{part}SIGNING_{kind}KEY" for part in ("", "FILER_") for kind in ("", "READ_")]
    return Command(arguments, {name: secrets.token_hex(32) for name in keys})


def _free_ports(names: Sequence[str], but: int) -> dict[str, int]:
    with ExitStack() as stack:
        probes = [stack.enter_context(socket.create_server((HOST, 0))) for _ in range(len(names) + 1)]
        ports = [port for probe in probes if (port := probe.getsockname()[1]) != but]
    return dict(zip(names, ports, strict=False))
