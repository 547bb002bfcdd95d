"""One night at a time in a workspace, since each removes the working files of the others.

Turns are numbered like releases: the highest is current, and creating the next is the one commit point.
None lapses, or is given back: whoever starts the runs knows if the holder is still running.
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
    """Returns the turn's holder: `mine`, unless another that is still running has it."""
    while True:
        numbers = _numbers(storage)
        with suppress(Missing):  # a newer holder has just removed it
            holder = Turn.read(storage, _key(numbers[-1])) if numbers else None
            if holder and (holder == mine or is_running(holder)):
                for number in numbers[:-1]:
                    storage.delete(_key(number))
                return holder
            # The next round tells who won: a number that was used and removed can be created again.
            storage.create(_key(max(numbers, default=0) + 1), mine.model_dump_json().encode())


def _numbers(storage: Storage) -> list[int]:
    found = (KEY.fullmatch(key) for key in storage.keys(FOLDER))
    return sorted(int(match[1]) for match in found if match)


def _key(number: int) -> str:
    return f"{FOLDER}/{number}.json"
