"""Copying the DAGs and the plugin into another Airflow's folders."""

import hashlib
import json
from pathlib import Path, PurePosixPath

from nightgram.core.versions import check_version
from nightgram.errors import InputError, StorageError
from nightgram.storage.folder import Folder

FOLDERS = ("dags", "plugins")
RECORD = ".nightgram-files.json"
FORMAT = 1


def copy_into(home: Path, project: Path) -> None:
    """Replaces what an earlier copy put there, and changes nothing if any other file is in the way."""
    source, target = Folder(project), Folder(home)
    keys = [key for folder in FOLDERS for key in source.keys(folder) if _is_shipped(key)]
    fresh = {key: _hash(source, key) for key in keys}
    earlier = _record(target)
    present = {key: _hash(target, key) for key in {*fresh, *earlier} if target.exists(key)}
    foreign = sorted(key for key, found in present.items() if found not in (fresh.get(key), earlier.get(key)))
    if in_the_way := [target.where(key) for key in foreign if key in fresh]:
        raise InputError(
            f"{', '.join(in_the_way)}: not nightgram's, or edited since it was copied. "
            "Move it aside and try again. Nothing was copied."
        )
    for key in keys:
        if present.get(key) != fresh[key]:
            target.write(key, source.read(key))
    for key in present.keys() - fresh.keys() - set(foreign):
        target.delete(key)
    target.write(RECORD, json.dumps({"format": FORMAT, "files": fresh}, indent=1).encode())


def _is_shipped(key: str) -> bool:
    """Whether a file is one to copy.

    Dot files are not, so the other Airflow keeps its own `.airflowignore`.
    """
    folder, *rest = PurePosixPath(key).parts
    return folder in FOLDERS and not any(part.startswith(".") or part == "__pycache__" for part in rest)


def _hash(folder: Folder, key: str) -> str:
    return hashlib.sha256(folder.read(key)).hexdigest()


def _record(target: Folder) -> dict[str, str]:
    if not target.exists(RECORD):
        return {}
    try:
        record = json.loads(target.read(RECORD))
        check_version(target.where(RECORD), record["format"], FORMAT)
        return {key: value for key, value in record["files"].items() if _is_shipped(key)}
    except (ValueError, KeyError, AttributeError, TypeError):
        raise StorageError(f"{target.where(RECORD)} is damaged. Delete it and try again.") from None
