"""Runs the jobs of Airflow's forms.

Their files and results are in the workspace, where any worker can reach them.
"""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

from nightgram.config.event import Mode
from nightgram.errors import InputError
from nightgram.event.job import FILES, NAMES, RESULT, EventJob, with_settings
from nightgram.event.result import Result
from nightgram.releases.events import check_name, check_publishable, publish_image
from nightgram.releases.manifest import ARPA
from nightgram.workspace import Workspace

FOLDER = "events/images"
Form = Mapping[str, Any]


def _copied(workspace: Workspace, name: str, folder: Path) -> Path:
    """Links a file of the workspace into `folder`.

    Other paths are refused, so that a user who may trigger a run cannot read a worker's disk.
    """
    storage, key = workspace.storage, PurePosixPath(name.strip())
    if key.is_absolute() or ".." in key.parts or not key.name or not storage.exists(str(key)):
        raise InputError(f"{name!r} is not a file in the workspace, {storage.location}. Copy it there.")
    folder.mkdir()
    (folder / key.name).symlink_to(storage.local(str(key)).resolve())
    return folder / key.name


@contextmanager
def _job(workspace: Workspace, mode: Mode, form: Form) -> Iterator[EventJob]:
    check_name(form["name"])
    if form.get("publish"):
        check_publishable(workspace.store, form["name"])
    with tempfile.TemporaryDirectory(prefix="nightgram-") as scratch:
        names = [name for name in form.get("files") or () if name.strip()]
        seeds = [_copied(workspace, name, Path(scratch, str(place))) for place, name in enumerate(names)]
        if (typed := form.get("text") or "").strip():
            seeds.append(Path(scratch, "typed text"))
            seeds[-1].write_bytes(typed.encode(errors="replace"))
        if not seeds:
            raise InputError("The seed is empty. Name a file in the form, or type some text.")
        base = _copied(workspace, form["base"], Path(scratch, "base")) if form.get("base") else None
        chosen = [f"{key}={form[key]}" for key in ("provider", "ranking") if form.get(key)]
        yield EventJob(mode, with_settings(workspace, chosen), seeds, base)


def search(workspace: Workspace, mode: Mode, form: Form) -> int:
    with _job(workspace, mode, form) as job:
        return job.search()


def build(workspace: Workspace, mode: Mode, form: Form) -> tuple[str, Result]:
    """Runs the job, and returns the result's folder in the workspace and the result.

    Older results with the same name are deleted.
    """
    storage, named = workspace.storage, f"{FOLDER}/{form['name']}"
    with _job(workspace, mode, form) as job:
        folder = f"{named}/{job.fingerprint}"
        if not storage.exists(f"{folder}/{RESULT}"):
            with tempfile.TemporaryDirectory(prefix="nightgram-") as out:
                job.run(Path(out))
                for name in FILES:
                    storage.upload(f"{folder}/{name}", Path(out, name), link=True)
    for key in sorted(storage.keys(named), key=lambda key: not key.endswith(RESULT)):
        if not key.startswith(f"{folder}/"):
            storage.delete(key)
    return folder, Result.read(storage, f"{folder}/{RESULT}")


def publish(workspace: Workspace, name: str, folder: str) -> int:
    model, names = (workspace.storage.local(f"{folder}/{file}") for file in (ARPA, NAMES))
    return publish_image(workspace.store, name, model, names).number
