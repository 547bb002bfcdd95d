"""A store: blobs, and numbered manifests of which the highest is current."""

import datetime
import json
import logging
import re
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from functools import partial
from pathlib import Path

from pydantic import ValidationError

from nightgram.config.store import StoreSettings
from nightgram.core import progress
from nightgram.errors import InputError, NightgramError, StorageError
from nightgram.releases import blobs, signing
from nightgram.releases.claims import Claim, claim
from nightgram.releases.manifest import LARGEST, Blob, Expired, File, Manifest, first_fault
from nightgram.storage import Missing, Storage, open_storage
from nightgram.storage.base import Denied, Entry
from nightgram.storage.cache import cached
from nightgram.storage.folder import Folder

MANIFEST_KEY = re.compile(r"releases/([1-9][0-9]{0,17})\.json")
log = logging.getLogger(__name__)


class Superseded(NightgramError):
    """The store holds a later night's release."""


class Held(NightgramError):
    """An operator rolled the store back, and has not yet let nights publish again."""


def manifest_key(number: int) -> str:
    return f"releases/{number}.json"


class Store:
    """With `keys`, it reads only manifests that one of them signed."""

    def __init__(
        self, storage: Storage, signing_key: Path | None = None, keys: Sequence[signing.PublicKey] = ()
    ) -> None:
        self.storage, self.signing_key, self.keys = storage, signing_key, keys
        self._checked: dict[File, Path] = {}

    @classmethod
    def open(cls, settings: StoreSettings, base: str) -> "Store":
        """`base` is the workspace's location."""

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

    def newest(self, known: int = 0) -> int:
        """The current release's number, or 0. It is one request if that is still the known one."""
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

    def read(self, number: int) -> bytes:
        """A manifest as it is stored."""
        data = bytearray()
        try:
            with closing(self.storage.chunks(manifest_key(number))) as chunks:
                for chunk in chunks:
                    data += chunk
                    if len(data) > LARGEST:
                        where = self.storage.where(manifest_key(number))
                        raise StorageError(f"{where} is not a manifest: it is over {LARGEST >> 20} MB.")
        except Missing:
            raise Missing(f"{self.storage.location} has no release {number}.") from None
        return bytes(data)

    def decode(self, number: int, data: bytes) -> Manifest:
        where = self.storage.where(manifest_key(number))
        manifest = Manifest.decode(data, where, self.keys)
        if manifest.number != number:  # or an old signed manifest could pass for a new one
            raise StorageError(f"{where} is a copy of release {manifest.number}. Use `nightgram rollback`.")
        return manifest

    def release(self, number: int) -> Manifest:
        return self.decode(number, self.read(number))

    def current(self) -> Manifest | None:
        number = self.newest()
        return self.release(number) if number else None

    def releases(self) -> Iterator[Manifest]:
        """Those that clean-up has left, newest first."""
        for number in self.numbers():
            with suppress(Expired):
                yield self.release(number)

    def numbers(self) -> Sequence[int]:
        """Newest first, expired ones too."""
        try:
            return sorted(self.listing(), reverse=True)
        except Denied:
            return range(self.newest(), 0, -1)

    def local(self, file: File) -> Path:
        """A checked copy on this machine, to read only. Its name has no suffix."""
        if file not in self._checked or not self._checked[file].exists():
            self._checked[file] = self._local(file)
        return self._checked[file]

    def _local(self, file: File) -> Path:
        if isinstance(self.storage, Folder) and not file.zstd:
            blobs.check(self.storage, file)
            return self.storage.local(file.key)
        return cached(file.sha256, partial(blobs.fetch, self.storage, file))

    def check(self, date: datetime.date, fingerprint: str | None = None) -> Manifest | None:
        """Raises what publishing this night would. Returns the current release if it has the fingerprint."""
        if self.signing_key:
            signing.private_key(self.signing_key)
        return _admit(self.current(), date, fingerprint)

    def publish(self, draft: Manifest, files: Mapping[str, Path], link: bool = False) -> Manifest:
        """With `link`, the caller promises never to change the files in place, and a folder shares them."""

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
            names = sorted(files)
            packed = blobs.in_parallel(
                lambda index: blobs.pack(names[index], files[names[index]], Path(scratch, str(index))),
                range(len(names)),
            )
            entries = {name: file for name, (file, _) in zip(names, packed, strict=True)}
            try:
                manifest = Manifest(**{**dict(draft), "number": 1, "files": entries})
            except ValidationError as error:
                raise InputError(f"The release cannot be published: {first_fault(error)}.") from None
            sources = {file.stored: path for file, path in packed}
            with claim(self.storage, "publish", (blob.key for blob in sources)) as mine:
                self._upload(sources, link)
                return self.commit(manifest, mine, admit)

    def _upload(self, sources: Mapping[Blob, Path], link: bool) -> None:
        def upload(blob: Blob) -> None:
            if not blobs.is_intact(self.storage, blob):  # so a damaged blob is mended, not inherited
                self.storage.upload(blob.key, sources[blob], link)
            advance(1)

        with progress.bar("Publishing", len(sources)) as advance:
            blobs.in_parallel(upload, sorted(sources, key=lambda blob: -blob.size))

    def commit(
        self, manifest: Manifest, mine: Claim, admit: Callable[[Manifest | None], Manifest | None] | None
    ) -> Manifest:
        """Creates the next manifest. Before each try, `admit` may raise, or give a release that will do."""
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
