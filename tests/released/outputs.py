"""Runs the commands that have `--json` on the archive's folders, and lists the keys that they print."""

import re

from tests.released import invented

# The keys of these objects are data, such as the names of topics or components, so they are listed as `*`.
KEYED_BY_DATA = re.compile(
    r"(adapt|focus) (components|queries)|backtest (days|topics)|diff (figures|weights|weights\.\*)"
    r"|explain mentions\.fates|import (dropped|sources|sources\.\*)|maintain (usage|removed)"
    r"|run (topics|recipes|recipes\.\*\.(history|marginals|weights))"
    r"|(run|releases) .*\.(gate\.images|sources|sources\.\*\.(added|corpus|crawled))"
)
FILES = {
    "said.txt": "the rain of storm and flood in wind\nthe goal was a penalty for zed quarrie\n",
    "heard.txt": "the rain of storm and flood in wind\nthe goal was penalty for said quarry\n",
    "heard-too.txt": "the rain storm and flood in the wind\nthe goal was a penalty for zed quarrie\n",
    "seed.txt": " ".join(article["text"] for article in invented.news([8])[-3:]),
    "names.csv": "name\nZed Quarrie\nVi Sarn\n",
    "first.nbest": "-10 -2 2 the rain\n-11 -2 2 the goal\n",
    "page.html": f"<html><title>Rain</title><article><p>{invented.leak()['text']}</p></article></html>",
    "feed.xml": '<rss version="2.0"><channel><item><link>https://wire.example/a</link></item></channel></rss>',
    "bad.jsonl": invented.json_lines(invented.news([6])) + "{\n",
}
MODEL = "host/current/general/lm.arpa"
CALLS = (
    "import bad.jsonl",
    f"run --date {invented.day(7)}",
    "pull workspace/store --to host",
    "releases",
    "diff 1 3",
    "verify",
    "clean --dry-run",
    "maintain --dry-run",
    f"explain {invented.word_of_day(5)}",
    "doctor --offline",
    f"backtest --from {invented.day(5)} --to {invented.day(5)}",
    "identify host said.txt",
    "adapt seed.txt -o adapted",
    "focus seed.txt -o focused",
    "roster names.csv -o rostered",
    f"rescore {MODEL} first.nbest",
    "score said.txt heard.txt heard-too.txt --names names.csv --alignment",
    "export arpa -o exported",
    f"mix {MODEL} {MODEL} --weights 0.5,0.5 -o mixed.arpa",
    f"ppl {MODEL} said.txt",
    "extract page.html",
    "feed feed.xml",
    "dags",
    "forget https://wire.example/0/0/0 --dry-run",
    "forget --list",
    f"forget --lift {invented.FORGOTTEN_URL} --dry-run",
)


def json_keys(site):
    for name, text in FILES.items():
        (site.folder / name).write_text(text)
    for call in CALLS:
        command = call.split()[0]
        printed = site.json(*call.split(), status=None if command == "doctor" else 0)
        yield from (f"json of {command}: has {path}" for path in _paths(command, printed))
    site.run("sources", "add", "https://wire.example/feed.xml", "--no-fetch")
    yield from (
        f"json of sources list: has {path}" for path in _paths("sources", site.json("sources", "list"))
    )


def _paths(command, value, path=""):
    if isinstance(value, list):
        for item in value:
            yield from _paths(command, item, f"{path}[]")
    elif isinstance(value, dict):
        for key, item in value.items():
            name = "*" if KEYED_BY_DATA.fullmatch(f"{command} {path}") else key
            inner = f"{path}.{name}".lstrip(".")
            yield inner
            yield from _paths(command, item, inner)
