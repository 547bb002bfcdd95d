"""An ASR host's side of the store.

host = Host("s3://models/en", "/var/lib/models", images=["sport"])
model = kenlm.Model(str(host.pull().image("sport") / "lm.binary"))
"""

import errno
import logging
import os
import shutil
import subprocess
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from nightgram.core import progress
from nightgram.errors import InputError, NightgramError, ProgramError, StorageError
from nightgram.releases import blobs, host_folder, signing
from nightgram.releases.choice import choose
from nightgram.releases.manifest import IDENTIFIER, File, Manifest, component_path
from nightgram.releases.recipe import GENERAL, Recipe
from nightgram.releases.store import Store
from nightgram.storage import Missing, open_storage
from nightgram.storage.base import Denied
from nightgram.storage.folder import link_or_copy, sync

__all__ = ["Host", "Pulled"]

RELOAD_SECONDS = 600
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Pulled:
    manifest: Manifest
    folder: Path
    """This release's own folder. `current` leads here until the next swap."""
    images: list[str]
    changed: bool
    fetched: int
    """Bytes taken from the store."""
    pinned: bool = False

    def image(self, name: str = GENERAL) -> Path:
        if name not in self.images:
            raise InputError(f"{name!r} was not pulled. This host has {', '.join(self.images)}.")
        return self.folder / name


class Host:
    """Keeps `folder/current` at a store's current release.

    It takes the prepared images, or `general` and the named ones, or with `all_images` every topic.
    `sport+politics` names the mixture of those topics. With `components`, it also takes all that the live
    loop mixes from. With `keys`, paths of public keys, it accepts only releases that one of them signed.
    `reload` is a shell command to run after each swap.
    """

    def __init__(
        self,
        store: str | Path,
        folder: str | Path,
        *,
        images: Sequence[str] = (),
        all_images: bool = False,
        components: bool = False,
        keys: Sequence[str | Path] = (),
        keep: int = 3,
        reload: str | None = None,
    ) -> None:
        if keep < 1:
            raise InputError(f"A host keeps at least one release, not {keep}.")
        self._store = Store(open_storage(store), keys=[signing.public_key(Path(key)) for key in keys])
        self._folder = host_folder.HostFolder(Path(folder).expanduser().absolute())
        self._images = [images] if isinstance(images, str) else list(images)
        self._all, self._components, self._keep, self._reload = all_images, components, keep, reload
        self._fetched: list[int] = []

    def pull(self) -> Pulled:
        """Takes the pinned release, or else the current one. If it fails, the host has what it had."""
        with self._locked():
            return self._reloaded(self._pull(self._pin()))

    def pin(self, number: int) -> Pulled:
        """Takes this release, and makes every later pull into the folder stay on it."""
        if number < 1:
            raise InputError(f"Releases are numbered from 1, so there is no release {number}.")
        with self._locked():
            pulled = self._pull(number)
            self._folder.notes.write("pin", f"{number}\n".encode())
            return self._reloaded(pulled)

    def unpin(self) -> None:
        with self._locked():
            self._folder.notes.delete("pin")

    def watch(self, seconds: float = 60, stop: threading.Event | None = None) -> Iterator[Pulled]:
        """Polls until `stop` is set. Yields the first release and each change; logs failures and goes on."""
        stop, last = stop or threading.Event(), None
        while not stop.is_set():
            try:
                pulled = self.pull()
            except NightgramError as error:
                log.warning("%s Trying again in %g s.", error, seconds)
            else:
                if pulled.folder != last:
                    last = pulled.folder
                    yield pulled
            stop.wait(seconds)

    @contextmanager
    def _locked(self) -> Iterator[None]:
        try:
            with self._folder.lock():
                try:
                    yield
                except OSError as error:
                    if error.errno in (errno.ENOSPC, errno.EDQUOT):
                        self._folder.drop_unfinished()  # the recogniser needs the room more than we do
                    raise
        except OSError as error:
            raise StorageError(
                f"{error.filename or self._folder.root}: {error.strerror or error}."
            ) from error

    def _pin(self) -> int | None:
        pin = self._folder.note("pin")
        if pin and not pin.isdecimal():
            raise InputError(f"{self._folder.notes.where('pin')} holds no release number. Pull with --unpin.")
        return int(pin) if pin else None

    def _pull(self, pin: int | None) -> Pulled:
        self._fetched = []
        while True:
            number, data = (pin, self._pinned(pin)) if pin else self._newest()
            try:
                return replace(self._install(self._store.decode(number, data), data), pinned=bool(pin))
            except (Missing, Denied):
                if pin or self._store.newest(number) <= number:
                    raise
                log.info("Release %d was cleaned up during the pull. Taking the newer one.", number)

    def _pinned(self, number: int) -> bytes:
        """A kept release needs no store, so a host can go back while the store is down."""
        for folder in self._folder.kept():
            if host_folder.number_of(folder) == number and (data := host_folder.manifest_bytes(folder)):
                try:
                    self._store.decode(number, data)
                except StorageError:
                    continue
                return data
        return self._store.read(number)

    def _newest(self) -> tuple[int, bytes]:
        store, current = self._store, self._folder.current()
        held = host_folder.number_of(current) if current else 0
        number = store.newest(held)
        try:
            data = store.read(number or 1)
        except (Missing, Denied) as error:  # an empty store, or not the one that the held release came from
            if not (number := store.newest()):
                if isinstance(error, Denied):
                    raise
                raise Missing(
                    f"{store.storage.location} holds no release. Check the address, or run a night first."
                ) from None
            data = store.read(number)
        number = number or 1
        if number < held:
            fact = f"{store.storage.location} has gone back from release {held} to {number}."
            if store.keys:  # deleting manifests takes no key
                raise signing.Untrusted(
                    f"{fact} To accept that, pull with --pin {number}, then with --unpin."
                )
            log.warning("%s", fact)
        return number, data

    def _install(self, manifest: Manifest, data: bytes) -> Pulled:
        recipes = choose(manifest, self._images, self._all)
        files = {
            f"{image}/{path}": file for image in recipes for path, file in manifest.image_files(image).items()
        }
        if IDENTIFIER in manifest.files:
            files[IDENTIFIER] = manifest.files[IDENTIFIER]
        to_mix = {image: recipe for image, recipe in recipes.items() if not manifest.image_files(image)}
        twins = [folder for folder in self._folder.kept() if host_folder.manifest_bytes(folder) == data]
        for folder in twins:
            if (
                host_folder.images_in(folder) == sorted(recipes)
                and host_folder.is_untouched(folder, files)
                and all(host_folder.holds_image(folder, image) for image in to_mix)
            ):
                break
        else:
            folder = self._build(manifest, data, files, to_mix, twins)
        changed = folder != self._folder.current()
        if self._components:
            needed = {name for recipe in manifest.recipes.values() for name in recipe.components}
            wanted = [manifest.files[component_path(name)] for name in sorted(needed)]
            # Those on disk are hashed again only for a new release, so that a poll stays cheap.
            self._fetch(
                [file for file in wanted if changed or not (self._folder.files / file.sha256).exists()]
            )
        if changed:
            self._folder.swap(folder)
            self._folder.keep_last(self._keep)
        return Pulled(manifest, folder, sorted(recipes), changed, sum(self._fetched))

    def _build(
        self,
        manifest: Manifest,
        data: bytes,
        files: dict[str, File],
        to_mix: dict[str, Recipe],
        twins: list[Path],
    ) -> Path:
        mixed = {image: twin for twin in twins for image in to_mix if host_folder.holds_image(twin, image)}
        to_mix = {image: recipe for image, recipe in to_mix.items() if image not in mixed}
        components = {
            name: manifest.files[component_path(name)]
            for recipe in to_mix.values()
            for name in recipe.components
        }
        self._folder.drop_unneeded(file.sha256 for file in manifest.files.values())
        self._fetch([*files.values(), *components.values()])
        with self._folder.stage() as stage:
            for path, file in files.items():
                (stage / path).parent.mkdir(parents=True, exist_ok=True)
                link_or_copy(self._folder.files / file.sha256, stage / path)
            for image, twin in mixed.items():
                (stage / image).mkdir()
                for name in host_folder.IMAGE_FILES:
                    link_or_copy(twin / image / name, stage / image / name)
            if to_mix:
                _mix(
                    to_mix,
                    {name: self._folder.files / file.sha256 for name, file in components.items()},
                    stage,
                )
            return self._folder.keep_staged(manifest.number, data)

    def _fetch(self, files: list[File]) -> None:
        over = threading.Event()

        def lacks(file: File) -> bool:
            path = self._folder.files / file.sha256
            if path.exists() and path.stat().st_mtime > time.time():
                os.utime(path)  # or it would look changed at every poll
            return not path.exists() or blobs.describe(path).sha256 != file.sha256

        def count(size: int) -> None:
            if over.is_set():  # so that Ctrl-C need not wait for a long download
                raise CancelledError
            self._fetched.append(size)
            advance(size)

        def fetch(file: File) -> None:
            part = self._folder.files / f"{file.sha256}.part"
            blobs.fetch(self._store.storage, file, part, count)
            sync(part)
            part.replace(self._folder.files / file.sha256)

        files = sorted({file.sha256: file for file in files}.values(), key=lambda file: -file.size)
        files = [
            file for file, lacking in zip(files, blobs.in_parallel(lacks, files), strict=True) if lacking
        ]
        begun = sum(path.stat().st_size for path in self._folder.files.glob("*.part*"))
        needed, free = sum(file.size for file in files) - begun, shutil.disk_usage(self._folder.files).free
        if needed > free:
            raise StorageError(
                f"{self._folder.root}: the release needs {needed / 1e6:,.0f} MB more, and the disk has "
                f"{free / 1e6:,.0f} MB free. Make room, or keep fewer releases or images."
            )
        with progress.bar("Pulling bytes", sum(file.stored.size for file in files)) as advance:
            blobs.in_parallel(fetch, files, over)

    def _reloaded(self, pulled: Pulled) -> Pulled:
        """A reload stays owed until it succeeds, even if this process dies."""
        if not self._reload or self._folder.note("reloaded") == pulled.folder.name:
            return pulled
        facts = {
            "NIGHTGRAM_RELEASE": str(pulled.manifest.number),
            "NIGHTGRAM_CURRENT": str(self._folder.link),
        }
        failure = f"Release {pulled.manifest.number} is in place, but the reload command"
        try:
            status = subprocess.run(
                self._reload, shell=True, env=os.environ | facts, stdout=2, timeout=RELOAD_SECONDS
            ).returncode
        except subprocess.TimeoutExpired:
            raise ProgramError(f"{failure} took over {RELOAD_SECONDS} s.") from None
        if status:
            raise ProgramError(f"{failure} failed with status {status}.")
        self._folder.notes.write("reloaded", pulled.folder.name.encode())
        return pulled


def _mix(recipes: dict[str, Recipe], components: dict[str, Path], stage: Path) -> None:
    from nightgram.releases.build import mix_recipe, write_image  # Numba, which most hosts never need

    for image in progress.track(recipes, "Mixing"):
        write_image(mix_recipe(recipes[image], components), stage / image, arpa=False)
