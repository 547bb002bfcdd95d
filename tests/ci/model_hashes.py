"""Runs two nights on a part of the sample news, and prints the hash of each model, for CI to compare.

Usage: python -m tests.ci.model_hashes DOWNLOADS, where DOWNLOADS is a folder to keep the sample news in.
"""

import hashlib
import subprocess
import sys
import tempfile
from pathlib import Path

from nightgram.deploy.demo import news
from nightgram.deploy.demo.sample import NIGHTS

EVERY = 4  # Only one article in so many is used, since the nights run three times.


def print_hashes(downloads: Path, folder: Path) -> None:
    def nightgram(*arguments: str) -> None:
        command = [sys.executable, "-m", "nightgram", "--quiet", *arguments]
        subprocess.run(command, cwd=folder, stdout=subprocess.DEVNULL, check=True)

    articles = [article for article in news.read(news.download(downloads)) if article.text][::EVERY]
    news.write_json_lines(articles, folder / "news.jsonl")
    nightgram("init", "workspace")
    nightgram("-C", "workspace", "import", "news.jsonl")
    for night in NIGHTS:
        nightgram("-C", "workspace", "run", "--date", night.isoformat())
    nightgram("pull", "workspace/store", "--to", "host")
    models = sorted((folder / "host/current").glob("*/lm.*"))
    assert len({model.parent for model in models}) > 1, "the nights made no image for a topic"
    for model in models:
        print(hashlib.sha256(model.read_bytes()).hexdigest(), f"{model.parent.name}/{model.name}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print_hashes(Path(sys.argv[1]), Path(scratch))
