"""How publishers and clean-up keep out of each other's way without a lock.

Each first writes a claim that names its blobs, and only then reads the other's claims. So of two that
overlap, at least one sees the other: clean-up spares what a publisher claims, and a publisher waits
until a clean-up that claims its blobs is over. A claim lapses, since its writer may have been killed.
"""

import json
import logging
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Literal

from nightgram.errors import StorageError
from nightgram.storage import Missing, Storage

FORMAT = 1
Role = Literal["publish", "clean"]
LIFETIME: dict[Role, float] = {"publish": 24 * 3600, "clean": 600}  # seconds
log = logging.getLogger(__name__)


def role_of(key: str) -> Role:
    return "clean" if key.startswith("claims/clean-") else "publish"


class Claim:
    def __init__(self, storage: Storage, role: Role) -> None:
        self.storage, self.role = storage, role
        self.key = f"claims/{role}-{uuid.uuid4().hex}.json"
        self._made = time.time()

    @property
    def age(self) -> float:
        return time.time() - self._made

    def check(self) -> None:
        """Raises an error once the claim is past half its lifetime. Call it before each step that relies on it.

        The other half is a margin for a slow request.
        """
        if self.age > LIFETIME[self.role] / 2:
            raise StorageError(f"{self.storage.location}: this took too long to be safe. Run it again.")

    def now(self) -> float:
        """The time by the store's clock, which may differ from this machine's."""
        for entry in self.storage.entries("claims"):
            if entry.key == self.key:
                return entry.modified + self.age
        raise StorageError(
            f"{self.storage.location} does not list a file that was just written, so it is unsafe."
        )


def claimed(storage: Storage, role: Role, now: float) -> set[str]:
    """The keys of the blobs that live claims of this role name."""
    keys: set[str] = set()
    for entry in storage.entries("claims"):
        if role_of(entry.key) == role and now - entry.modified < LIFETIME[role]:
            with suppress(Missing):
                keys |= _named_in(storage.read(entry.key), storage.where(entry.key))
    return keys


def _named_in(data: bytes, where: str) -> set[str]:
    with suppress(ValueError, KeyError, TypeError):
        content = json.loads(data)
        if content["format"] == FORMAT:
            return set(content["blobs"])
    raise StorageError(f"{where} is not a claim that this version can read. Upgrade nightgram, or delete it.")


@contextmanager
def claim(storage: Storage, role: Role, keys: Iterable[str]) -> Iterator[Claim]:
    keys = set(keys)
    data = json.dumps({"format": FORMAT, "blobs": sorted(keys)}).encode()
    mine = Claim(storage, role)
    try:
        storage.create(mine.key, data)
        if role == "publish":
            if storage.create(mine.key, data + b"\n"):
                raise StorageError(
                    f"{storage.location} ignores conditional writes (If-None-Match), so one release could "
                    "overwrite another. Nothing was published. Use a server that honours them, or a folder."
                )
            _wait_for_clean_up(mine, keys)
        yield mine
    finally:
        with suppress(StorageError):  # it will lapse
            storage.delete(mine.key)


def _wait_for_clean_up(mine: Claim, keys: set[str]) -> None:
    pause = 0.05
    while keys & claimed(mine.storage, "clean", mine.now()):
        if pause == 0.05:
            log.info("Waiting for a clean-up of the store to end.")
        time.sleep(pause)
        pause = min(2 * pause, 5)
