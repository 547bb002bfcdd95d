"""The folders that the released commit wrote, unpacked, with the command line to work on them."""

import contextlib
import json
import logging
import tarfile
from pathlib import Path

from nightgram.cli import app
from nightgram.errors import NightgramError
from typer.testing import CliRunner

from tests.released import invented

ARCHIVE = Path(__file__).with_name("written.tar.xz")
PRIVATE_KEY = "workspace/signing.key"


class Site:
    """A folder that holds `workspace`, `workspace/store` and `host`."""

    def __init__(self, folder):
        self.folder = folder

    @classmethod
    def unpacked(cls, folder):
        """The archive holds no private key, so this makes a new one, as an operator who lost theirs would."""
        with tarfile.open(ARCHIVE) as archive:
            archive.extraction_filter = getattr(tarfile, "data_filter", None)  # Python 3.11.4 added it
            archive.extractall(folder)
        site = cls(folder)
        site.run("keygen", PRIVATE_KEY)
        return site

    def run(self, *arguments, articles=(), status=0):
        """Runs a command on the workspace, with the articles on its standard input, and returns its output.

        It runs in this process, because starting Python for each would take most of the tests' time.
        """
        words, log = ["-C", "workspace", *map(str, arguments)], logging.getLogger("nightgram")
        with contextlib.chdir(self.folder), contextlib.ExitStack() as restoring:
            restoring.callback(log.setLevel, log.level)
            result = CliRunner().invoke(app, words, invented.json_lines(articles))
        if not isinstance(result.exception, NightgramError | SystemExit | None):
            raise result.exception
        assert status in (None, result.exit_code), f"{words}: {result.exception} {result.output}"
        return result.stdout

    def json(self, *arguments, **options):
        return json.loads(self.run(*arguments, "--json", **options))

    def add(self, articles, **options):
        return self.json("import", "-", "--format", "jsonl", articles=articles, **options)

    def pull(self, *options):
        """The host trusts both the key that signed the archive's releases and the new one."""
        keys = ("--key", "released.pub", "--key", f"{PRIVATE_KEY}.pub")
        return self.json("pull", "workspace/store", "--to", "host", *keys, *options)

    def hosted(self, path):
        return (self.folder / "host/current" / path).read_bytes()

    def hosted_words(self):
        return set(self.hosted("general/vocab.txt").decode().split())
