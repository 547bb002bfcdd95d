"""Making a workspace ready for workers that share no disk."""

import logging
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from nightgram.errors import SettingsError
from nightgram.storage import Storage
from nightgram.storage.folder import Folder
from nightgram.workspace import SETTINGS_FILE, Workspace

COPIED = "copied-settings.toml"
log = logging.getLogger(__name__)


def check_shared(workspace: Workspace) -> None:
    """Refuses settings with which each worker would use a place of its own."""
    store, file = workspace.settings.store, workspace.storage.where(SETTINGS_FILE)
    on_disk = store.location.startswith(("/", "~", ".."))
    if on_disk or ("://" in store.location and isinstance(workspace.storage, Folder)):
        raise SettingsError(
            f"{file}: store.location is {store.location}, which the cluster's workers cannot reach. "
            "Keep the store inside the workspace, or keep both on your own S3."
        )
    if store.signing_key and not Path(store.signing_key).expanduser().is_absolute():
        raise SettingsError(
            f"{file}: store.signing_key is {store.signing_key}, but a key is never copied into a bucket. "
            "Give its absolute path on the workers."
        )


def copy_workspace(folder: Path, target: Storage) -> None:
    """Copies everything the first time. Later it copies only the settings, and only if they were edited."""
    workspace = Workspace.open(folder)
    check_shared(workspace)
    source = workspace.storage
    if not target.exists(SETTINGS_FILE):
        secret = Path(workspace.settings.store.signing_key or "/").expanduser().resolve()
        keys = [
            key
            for key in source.keys("")
            if key != SETTINGS_FILE and not key.startswith(".") and (folder / key).resolve() != secret
        ]
        log.info("Copying %d files from %s to %s.", len(keys) + 1, folder, target.location)
        with ThreadPoolExecutor(8) as pool:
            list(pool.map(lambda key: target.upload(key, source.local(key)), keys))
    elif target.exists(COPIED) and target.read(COPIED) == source.read(SETTINGS_FILE):
        return
    for key in (SETTINGS_FILE, COPIED):  # written last, so that an interrupted copy starts again
        target.write(key, source.read(SETTINGS_FILE))
