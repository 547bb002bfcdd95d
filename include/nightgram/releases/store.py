"""A store: blobs, and numbered manifests of which the highest is current."""

import datetime
import json
import logging
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING

from pydantic import ValidationError

from nightgram.config.store import StoreSettings
from nightgram.core import progress
from nightgram.errors import InputError, NightgramError, StorageError
from nightgram.releases import blobs, signing
from nightgram.releases.claims import Claim, claim
from nightgram.releases.manifest import (
    ARPA,
    FIRST_FORMAT,
    FORMAT,
    LARGEST,
    MIXING_VERSION,
    WORDS,
    Blob,
    Expired,
    File,
    Manifest,
    first_fault,
    tombstone,
)
from nightgram.releases.recipe import Recipe
from nightgram.storage import Missing, Storage, open_storage
from nightgram.storage.base import Denied, Entry
from nightgram.storage.cache import cached
from nightgram.storage.folder import Folder

if TYPE_CHECKING:
    from nightgram import lm

TAIL = 1 << 14  # bytes at the end of a manifest, which hold its fingerprint and its signature
MANIFEST_KEY = re.compile(r"releases/([1-9][0-9]{0,17})\.json")
log = logging.getLogger(__name__)


class Superseded(NightgramError):
    """The store holds a later night's release."""


class Held(NightgramError):
    """An operator rolled the store back, and has not yet let nights publish again."""


def manifest_key(number: int) -> str:
    return f"releases/{number}.json"


class Store:
    """The releases in a folder, a bucket or on a web server. With `keys`, it reads only signed manifests."""

    def __init__(
        self, storage: Storage, signing_key: Path | None = None, keys: Sequence[signing.PublicKey] = ()
    ) -> None:
        self.storage, self.signing_key, self.keys = storage, signing_key, keys
        self._checked: dict[File, Path] = {}
        self._decoded: tuple[tuple[bytes, Sequence[signing.PublicKey]], Manifest] | None = None

    @classmethod
    def open(cls, settings: StoreSettings, base: str) -> "Store":
        """The store that the settings name. Relative names start at `base`, the workspace's location."""

        def beside(name: str) -> str:
            if "://" in name or name.startswith(("/", "~")):
                return name
            return f"{base.rstrip('/')}/{Path(name).as_posix()}" if "://" in base else str(Path(base, name))

        key = settings.signing_key
        key_path = Path(key if "://" in base else beside(key)) if key else None  # never in a bucket
        return cls(open_storage(beside(settings.location)), key_path)

    def listing(self) -> dict[int, Entry]:
        """Every manifest by number, lowest first, those of expired releases too."""
        matches = ((MANIFEST_KEY.fullmatch(entry.key), entry) for entry in self.storage.entries("releases"))
        return dict(sorted((int(match[1]), entry) for match, entry in matches if match))

    def oldest(self) -> Manifest | None:
        """The oldest release that clean-up has not removed."""
        kept = (number for number, entry in self.listing().items() if entry.size != len(tombstone(number)))
        return self.release(number) if (number := next(kept, 0)) else None

    def newest(self, known: int = 0) -> int:
        """The current release's number, or 0 for none. It takes one request if `known` is still the current one."""
        if known and not isinstance(self.storage, Folder) and not self._has(known + 1):
            return known
        with suppress(Denied):
            return max(self.listing(), default=0)
        low, step = known, 1  # with no listing, gallop and then bisect: numbers have no gaps
        while self._has(low + step):
            low, step = low + step, step * 2
            if low > 1 << 24:
                raise StorageError(f"{self.storage.location} answers for every name, so it is not a store.")
        while step := step // 2:
            low += step if self._has(low + step) else 0
        return low

    def _has(self, number: int) -> bool:
        try:
            return self.storage.exists(manifest_key(number))
        except Denied:
            return False

    def read(self, number: int, known: bytes = b"") -> bytes:
        """A manifest as it is stored.

        `known` is an earlier copy of it. If that is long, and the stored one has the same length and the same
        last bytes, only those bytes are downloaded.
        """
        if len(known) > TAIL and self._read_from(number, len(known) - TAIL) == known[-TAIL:]:
            return known
        return self._read_from(number, 0)

    def _read_from(self, number: int, start: int) -> bytes:
        data = bytearray()
        try:
            with closing(self.storage.chunks(manifest_key(number), start)) as chunks:
                for chunk in chunks:
                    data += chunk
                    if len(data) > LARGEST:
                        where = self.storage.where(manifest_key(number))
                        raise StorageError(f"{where} is not a manifest: it is over {LARGEST >> 20} MB.")
        except Missing:
            raise Missing(f"{self.storage.location} has no release {number}.") from None
        return bytes(data)

    def decode(self, number: int, data: bytes) -> Manifest:
        """Decodes and checks a manifest. The last result is cached and shared, so copy it before changing it."""
        where, last = self.storage.where(manifest_key(number)), self._decoded
        if last is None or last[0] != (data, self.keys):
            last = self._decoded = (data, self.keys), Manifest.decode(data, where, self.keys)
        manifest = last[1]
        if manifest.number != number:  # or an old signed manifest could pass for a new one
            raise StorageError(f"{where} is a copy of release {manifest.number}. Use `nightgram rollback`.")
        return manifest

    def release(self, number: int) -> Manifest:
        return self.decode(number, self.read(number))

    def current(self) -> Manifest | None:
        number = self.newest()
        return self.release(number) if number else None

    def releases(self) -> Iterator[Manifest]:
        """The releases that clean-up has not removed, newest first."""
        for number in self.numbers():
            with suppress(Expired):
                yield self.release(number)

    def numbers(self) -> Sequence[int]:
        """The number of every release, expired ones too, newest first."""
        try:
            return sorted(self.listing(), reverse=True)
        except Denied:
            return range(self.newest(), 0, -1)

    def local(self, file: File) -> Path:
        """A checked copy on this machine of a file that is stored, to read only. Its name has no suffix."""
        if file.mixed:
            raise ValueError("The store does not hold a mixed file. Store.file mixes it.")
        if file not in self._checked or not self._checked[file].exists():
            self._checked[file] = self._local(file)
        return self._checked[file]

    def _local(self, file: File) -> Path:
        if isinstance(self.storage, Folder) and not file.zstd:
            blobs.check(self.storage, file)
            return self.storage.local(file.key)
        return cached(file.sha256, partial(blobs.fetch, self.storage, file, local=self.local))

    def file(self, manifest: Manifest, path: str) -> Path:
        """Returns a checked local copy of any file of a release.

        A file that is not stored is mixed into the local cache.
        """
        file = manifest.files[path]
        return cached(file.sha256, partial(self._mix, manifest, path)) if file.mixed else self.local(file)

    def _mix(self, manifest: Manifest, path: str, target: Path) -> None:
        from nightgram.releases import build, mixed

        _, image, name = path.split("/")
        recipe = manifest.recipes[image]
        with tempfile.TemporaryDirectory(prefix="nightgram-") as scratch:
            folder = Path(scratch)
            if name == WORDS:  # the word list needs no model to be estimated
                paths = [source for each in recipe.weights for source in self._paths(manifest, each)]
                build.write_words(build.words_of(paths), folder)
            else:
                build.write_image(self.image(manifest, recipe), folder, name == ARPA, manifest.image_size)
            mixed.check_mixed(manifest, path, folder / name)
            shutil.move(folder / name, target)

    def _paths(self, manifest: Manifest, component: str) -> list[Path]:
        return [self.local(file) for file in manifest.component_files(component)]

    def component(self, manifest: Manifest, name: str, text: "lm.Text | None" = None) -> "lm.Model":
        """A component's model. With `text`, it may hold no more than scoring that text needs."""
        from nightgram.releases.build import load_component

        return load_component(self._paths(manifest, name), text)

    def image(self, manifest: Manifest, recipe: Recipe) -> "lm.Model":
        """The model of the image that a recipe makes of a release's components, within its image size."""
        from nightgram.releases.build import fitted, mix_models

        model = mix_models(recipe, {name: self.component(manifest, name) for name in recipe.components})
        return fitted(model, manifest.image_size)

    def check(self, date: datetime.date, fingerprint: str | None = None) -> Manifest | None:
        """Raises any error that publishing this night would. Returns the current release if it is this night's."""
        if self.signing_key:
            signing.private_key(self.signing_key)
        return _admit(self.current(), date, fingerprint)

    def publish(
        self,
        draft: Manifest,
        files: Mapping[str, Path],
        link: bool = False,
        mixed: Mapping[str, Blob] = MappingProxyType({}),
        deltas: Mapping[str, str] = MappingProxyType({}),
    ) -> Manifest:
        """Stores the files under their paths in the release, and makes the draft the current release.

        With `link`, the caller promises never to change the files in place, and a folder shares them.
        `mixed` describes the image files that are listed but not stored. `deltas` gives, for a path of
        `files`, the path of another that it closely resembles, and it is stored as the difference.
        """

        def admit(current: Manifest | None) -> Manifest | None:
            if current and current.language != draft.language:
                raise InputError(
                    f"{self.storage.location} holds models for {current.language!r}, not {draft.language!r}. "
                    "Give each language a store of its own."
                )
            return _admit(current, draft.date, draft.fingerprint)

        if same := admit(self.current()):
            return same
        with tempfile.TemporaryDirectory(prefix="nightgram-") as scratch:
            packed = _pack(files, deltas, Path(scratch))
            entries = {
                name: File(size=blob.size, sha256=blob.sha256, mixed=True) for name, blob in mixed.items()
            }
            entries |= {name: file for name, (file, _) in packed.items()}
            manifest = _completed(draft, dict(sorted(entries.items())))
            sources = {file.stored: path for file, path in packed.values()}
            with claim(self.storage, "publish", (blob.key for blob in sources)) as mine:
                self.upload(sources, link)
                return self.commit(manifest, mine, admit)

    def upload(self, sources: Mapping[Blob, Path], link: bool = False) -> None:
        """Stores the blobs that are missing or damaged. The caller holds a claim on them all.

        A folder's blobs are read and hashed. A bucket's are not downloaded: its listing vouches for each one
        that has the right size.
        """
        storage = self.storage
        sizes = (
            {}
            if isinstance(storage, Folder)
            else {entry.key: entry.size for entry in storage.entries("blobs")}
        )

        def is_stored(blob: Blob) -> bool:
            if not isinstance(storage, Folder):
                return sizes.get(blob.key) == blob.size
            return storage.exists(blob.key) and (
                storage.local(blob.key).samefile(sources[blob]) or blobs.is_intact(storage, blob)
            )

        def upload(blob: Blob) -> None:
            if not is_stored(blob):
                storage.upload(blob.key, sources[blob], link)
            advance(1)

        with progress.bar("Publishing", len(sources)) as advance:
            blobs.in_parallel(upload, sorted(sources, key=lambda blob: -blob.size))

    def commit(
        self, manifest: Manifest, mine: Claim, admit: Callable[[Manifest | None], Manifest | None] | None
    ) -> Manifest:
        """Creates the manifest under the next free number, and tries again if a rival takes that number.

        Before each try, `admit` is given the current release. It may raise an error, or return a release that
        makes this one needless.
        """
        key = signing.private_key(self.signing_key) if self.signing_key else None
        taken = 0
        while True:
            number = max(self.newest(), taken)
            if admit and (same := admit(self.release(number) if number else None)):
                return same
            if number and not key and self.is_signed(number):
                log.warning("Unlike release %d this one is not signed: hosts with a key refuse it.", number)
            taken = number + 1
            data = manifest.model_copy(update={"number": taken}).encode(key)
            mine.check()
            if self.storage.create(manifest_key(taken), data):
                return Manifest.decode(data, self.storage.where(manifest_key(taken)))

    def is_signed(self, number: int) -> bool:
        try:
            return "signature" in json.loads(self.read(number))
        except (ValueError, TypeError):
            return False


def _pack(
    files: Mapping[str, Path], deltas: Mapping[str, str], scratch: Path
) -> dict[str, tuple[File, Path]]:
    """Returns each path's entry in the manifest, and the file with the bytes to store."""
    for name, base in deltas.items():
        if name not in files or base not in files or base in deltas:
            raise ValueError(
                f"{name} can differ only from another of the files, which is stored whole, not {base}"
            )
    places = {name: scratch / str(index) for index, name in enumerate(files)}
    whole = [name for name in files if name not in deltas]
    results = blobs.in_parallel(lambda name: blobs.pack(name, files[name], places[name]), whole)
    packed = dict(zip(whole, results, strict=True))
    for name, base in deltas.items():
        difference = blobs.pack_difference(files[name], packed[base][0], files[base], places[name])
        packed[name] = packed[base] if difference[0].sha256 == packed[base][0].sha256 else difference
    return packed


def _completed(draft: Manifest, files: dict[str, File]) -> Manifest:
    """The draft with its files, checked, and in the lowest format that can hold it."""
    fields = dict(draft) | {"number": 1, "files": files, "format": FORMAT, "mixing_version": MIXING_VERSION}
    try:
        manifest = Manifest(**fields)
    except ValidationError as error:
        raise InputError(f"The release cannot be published: {first_fault(error)}.") from None
    if not manifest.needs_latest_format:
        manifest.format, manifest.mixing_version = FIRST_FORMAT, None
    return manifest


def _admit(current: Manifest | None, date: datetime.date, fingerprint: str | None) -> Manifest | None:
    if current is None or current.fingerprint == fingerprint:
        return current
    if current.held:
        raise Held(
            f"The night of {date} is not published: the store was rolled back to release {current.restores}. "
            "When the cause is fixed, `nightgram resume` lets nights publish again."
        )
    if date < current.date:
        raise Superseded(
            f"The night of {date} is not published: release {current.number}, of {current.date}, is later."
        )
    return None
