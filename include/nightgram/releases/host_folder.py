"""A host's folder: the releases that it has pulled, and the link to the current one."""

import fcntl
import logging
import os
import re
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from nightgram.errors import InputError, StorageError
from nightgram.releases.manifest import IMAGE_FILES, File, Manifest
from nightgram.storage.folder import Folder, sync

MANIFEST = "manifest.json"
PULLED_NAME = re.compile(r"([0-9]+)-[0-9a-f]{8}")
log = logging.getLogger(__name__)


def number_of(folder: Path) -> int:
    return int(folder.name.partition("-")[0])


def manifest_bytes(folder: Path) -> bytes:
    try:
        return (folder / MANIFEST).read_bytes()
    except FileNotFoundError:
        return b""


def current_release(folder: Path) -> Path:
    """The release's own folder, given a host's folder or a release's."""
    return (folder / "current" if (folder / "current").exists() else folder).resolve()


def open_release(folder: Path) -> tuple[Path, Manifest]:
    release = current_release(folder)
    if not (release / MANIFEST).is_file():
        raise InputError(f"{folder} holds no release. Fill it with `nightgram pull STORE --to {folder}`.")
    return release, Manifest.decode(manifest_bytes(release), str(release / MANIFEST))


def images_in(folder: Path) -> list[str]:
    return sorted(path.name for path in folder.iterdir() if path.is_dir())


def is_untouched(folder: Path, paths: Iterable[str]) -> bool:
    """Whether the files are there, and no newer than the manifest, which was written after their check."""
    try:
        checked = (folder / MANIFEST).stat().st_mtime_ns
        return all((folder / path).stat().st_mtime_ns <= checked for path in paths)
    except (FileNotFoundError, NotADirectoryError):
        return False


def holds_image(folder: Path, image: str) -> bool:
    return is_untouched(folder, (f"{image}/{name}" for name in IMAGE_FILES))


class HostFolder:
    """The folder that `pull` fills. Only the holder of `lock` may call the methods that change it."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.link = root / "current"
        self.pulled = root / "pulled"
        self.files = root / ".nightgram" / "files"  # by hash; the releases' files are hard links to these
        self.staging = root / ".nightgram" / "staging"
        self.notes = Folder(root / ".nightgram")

    @contextmanager
    def lock(self) -> Iterator[None]:
        """Holds the folder's lock, which the kernel frees if its holder dies."""
        if self.link.exists() and not self.link.is_symlink():
            raise InputError(f"{self.link} is in the way of the link to the current release. Move it away.")
        self.files.mkdir(parents=True, exist_ok=True)
        self.pulled.mkdir(exist_ok=True)
        with (self.notes.root / "lock").open("a") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                log.info("Waiting for another pull into %s.", self.root)
                fcntl.flock(file, fcntl.LOCK_EX)
            yield

    def file(self, file: File) -> Path:
        """Where the host keeps a file once it has been checked."""
        return self.files / file.sha256

    def note(self, name: str) -> str:
        return self.notes.read(name).decode().strip() if self.notes.exists(name) else ""

    def current(self) -> Path | None:
        folder = self.pulled / self.link.readlink().name if self.link.is_symlink() else None
        return folder if folder in self.kept() else None

    def kept(self) -> list[Path]:
        """The folders of the releases on this host, the one that was current last coming first."""
        folders = (path for path in self.pulled.iterdir() if PULLED_NAME.fullmatch(path.name))
        return sorted(folders, key=lambda path: (path.stat().st_mtime_ns, number_of(path)), reverse=True)

    def manifests(self) -> Iterator[tuple[Path, Manifest]]:
        """Each kept release whose manifest can be read, in the order of `kept`."""
        for folder in self.kept():
            with suppress(StorageError):
                yield folder, Manifest.decode(manifest_bytes(folder), str(folder))

    @contextmanager
    def stage(self) -> Iterator[Path]:
        shutil.rmtree(self.staging, ignore_errors=True)
        self.staging.mkdir()
        try:
            yield self.staging
        finally:
            shutil.rmtree(self.staging, ignore_errors=True)

    def keep_staged(self, number: int, manifest: bytes) -> Path:
        """Makes the staged folder a kept release, all of it on disk before any link can lead there."""
        (self.staging / MANIFEST).write_bytes(manifest)
        for path in [*self.staging.rglob("*"), self.staging]:
            sync(path)
        folder = self.staging.rename(self.pulled / f"{number}-{uuid.uuid4().hex[:8]}")
        sync(self.pulled)
        return folder

    def swap(self, folder: Path) -> None:
        link = self.notes.root / "next"
        link.unlink(missing_ok=True)
        link.symlink_to(folder.relative_to(self.root))
        os.utime(folder)
        link.replace(self.link)
        sync(self.root)

    def keep_last(self, keep: int) -> None:
        current = self.current()
        others = [folder for folder in self.kept() if folder != current]
        for folder in others[keep - 1 :]:
            with self.stage() as doomed:  # so that no half-deleted release is ever among the kept
                folder.rename(doomed / folder.name)
        self.drop_unneeded()

    def drop_unneeded(self, *coming: Manifest) -> None:
        """Removes the files that no kept or coming release names. A named file stays, even if half downloaded."""
        shutil.rmtree(self.staging, ignore_errors=True)
        releases = [*coming, *(manifest for _, manifest in self.manifests())]
        files = [file for release in releases for file in release.files.values()]
        hashes = {each.sha256 for file in files for each in (file, file.base) if each}
        for path in self.files.iterdir():
            if path.name.partition(".")[0] not in hashes:
                path.unlink()

    def drop_unfinished(self) -> None:
        for path in self.files.glob("*.part*"):
            path.unlink()
