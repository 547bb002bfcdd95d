"""Writes `written.tar.xz`: a workspace, its store and a host's folder, as a released commit left them.

The archive stands for what users have on their disks, so never write it again with later code.
It was made like this, from the root of the checkout:

    git worktree add ../released ff23caf
    PYTHONPATH=$PWD/../released/include .venv/bin/python -m tests.released.write_archive
"""

import tarfile
import tempfile
from pathlib import Path

from tests.released import invented
from tests.released.archive import ARCHIVE, PRIVATE_KEY, Site

SETTINGS = {
    "min_language_share = 0.2": "min_language_share = 0",  # invented text is in no language
    "count = 0": "count = 3",
    "prepared = 8": "prepared = 1",
    "share = 0.02": "share = 0.15",
    'signing_key = ""': 'signing_key = "signing.key"',
}


def write(folder):
    """Runs three nights, with a `forget` before the last. The host pulls the first and the last."""
    nightgram = Site(folder).run

    def night(days, *more):
        nightgram("import", "-", "--format", "jsonl", articles=[*invented.news(days), *more])
        nightgram("run", "--date", invented.day(days[-1] + 1))

    nightgram("init", "workspace")
    settings = folder / "workspace/nightgram.toml"
    lines = [SETTINGS.get(line, line) for line in settings.read_text().splitlines()]
    settings.write_text("\n".join([*lines, "[[rosters]]", 'name = "squads"', 'path = "squads.csv"', ""]))
    (folder / "workspace/squads.csv").write_text(f"name\nZed {invented.ROSTER_SURNAME.title()}\n")
    nightgram("keygen", PRIVATE_KEY)
    (folder / f"{PRIVATE_KEY}.pub").rename(folder / "released.pub")
    pull = ("pull", "workspace/store", "--to", "host", "--key", "released.pub", "--components")

    night(invented.ARCHIVED_DAYS[:4], invented.leak())
    nightgram(*pull)
    night(invented.ARCHIVED_DAYS[4:5])
    nightgram("forget", invented.FORGOTTEN_URL)
    night(invented.ARCHIVED_DAYS[5:])
    nightgram(*pull)
    (folder / PRIVATE_KEY).unlink()


def _without_owner(member):
    member.uid, member.gid, member.uname, member.gname = 0, 0, "", ""
    return member


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        write(Path(temporary))
        with tarfile.open(ARCHIVE, "w:xz", preset=9) as archive:
            for path in sorted(Path(temporary).iterdir()):
                archive.add(path, path.name, filter=_without_owner)
