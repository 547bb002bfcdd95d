"""Turns a clone of duynht/financial-news-dataset, the Reuters articles of 2006 to 2013, into JSON Lines.

python -m benchmarks.reuters CLONE

It writes a file for each day into the benchmarks' cache, where the other benchmarks find them.
"""

import argparse
import json
import re
from datetime import UTC, datetime
from pathlib import Path

from benchmarks.engine_tools import CACHE

FOLDER = CACHE / "reuters"
HEADER = re.compile(r"-- (.*?)\n-- .*?\n-- .*?\n-- (http\S+)\n(.*)", re.DOTALL)


def day_files() -> list[Path]:
    """A file for each day, oldest first. Its stem is the date."""
    if not (files := sorted(FOLDER.glob("*.jsonl"))):
        raise SystemExit("The Reuters articles are missing. Run `python -m benchmarks.reuters CLONE` first.")
    return files


def paragraphs(body: str) -> str:
    """Older articles are wrapped at 65 columns, and indent a paragraph; later ones have one on each line."""
    lines = [line for line in body.split("\n") if line.strip()]
    wrapped = sum(len(line) < 80 for line in lines) > 0.8 * len(lines)
    pieces = re.split(r"\n(?=\s)", body) if wrapped else lines
    return "\n".join(filter(None, (" ".join(piece.split()) for piece in pieces)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("clone", type=Path)
    FOLDER.mkdir(parents=True, exist_ok=True)
    for folder in sorted(parser.parse_args().clone.glob("ReutersNews*/[0-9]*")):
        day, rows = datetime.strptime(folder.name, "%Y%m%d").replace(hour=12, tzinfo=UTC), []
        for path in sorted(folder.glob("[!.]*")):
            if (found := HEADER.match(path.read_text("utf-8", "replace"))) and found[3].strip():
                article = {"id": path.name, "url": found[2], "title": " ".join(found[1].split())}
                rows.append(
                    article
                    | {"source": "reuters", "published": day.isoformat(), "text": paragraphs(found[3])}
                )
        if rows:
            (FOLDER / f"{day.date()}.jsonl").write_text("".join(f"{json.dumps(row)}\n" for row in rows))


if __name__ == "__main__":
    main()
