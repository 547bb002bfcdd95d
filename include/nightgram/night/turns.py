"""The workspace's lock, which lets one night run at a time, since each removes the others' working files.

Each taking of the lock is a `Turn`, numbered like a release: the highest number holds the lock, and creating
the next file takes it atomically. The lock never expires and is never released. Instead, the caller says
whether its holder is still running.
"""

import re
from collections.abc import Callable
from contextlib import suppress

from nightgram.night.records import Record
from nightgram.storage import Missing, Storage

FOLDER = "turns"
KEY = re.compile(FOLDER + r"/([1-9][0-9]*)\.json")


class Turn(Record):
    dag: str
    run: str


def take(storage: Storage, mine: Turn, is_running: Callable[[Turn], bool]) -> Turn:
    """Tries to take the lock. Returns its holder, which is `mine` unless a night that is still running has it."""
    while True:
        numbers = _numbers(storage)
        with suppress(Missing):  # a newer holder has just removed it
            holder = Turn.read(storage, _key(numbers[-1])) if numbers else None
            if holder and (holder == mine or is_running(holder)):
                for number in numbers[:-1]:
                    storage.delete(_key(number))
                return holder
            # The next pass of the loop checks who won, since a number that was used and removed can be created
            # again.
            storage.create(_key(max(numbers, default=0) + 1), mine.model_dump_json().encode())


def _numbers(storage: Storage) -> list[int]:
    found = (KEY.fullmatch(key) for key in storage.keys(FOLDER))
    return sorted(int(match[1]) for match in found if match)


def _key(number: int) -> str:
    return f"{FOLDER}/{number}.json"
