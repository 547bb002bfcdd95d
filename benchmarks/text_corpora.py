"""What the filters drop from real news, and what is left unspoken: `python -m benchmarks.text_corpora`."""

import json
import os
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import regex
from nightgram.text import Speaker
from nightgram.text.filters import Filter
from xopen import xopen

NEWS = {
    "guardian-2019": "en",
    "allsides": "en",
    "bbc-sport": "en",
    "cs-seznamzpravy": "cs",
    "de-10kgnad": "de",
    "hi-bbc": "hi",
    "zh-xinwenlianbo": "zh",
}
WORD = regex.compile(r"\p{L}[\p{L}\p{M}']*|〇")
MARKUP = re.compile(r"nbsp|quot|[lr][sd]quo|[mn]dash|href|https?|www")


def texts(corpus: str) -> Iterator[str]:
    folder = Path(os.environ["NIGHTGRAM_TEST_DATA"]) / "corpora" / corpus
    with xopen(next(folder.glob("docs.jsonl*")), "rb", threads=0) as lines:
        for line in lines:
            yield json.loads(line)["text"]


def unspoken(words: set[str]) -> list[str]:
    """The words that hold a digit or a sign, or are a scrap of markup."""
    return sorted(word for word in words if not WORD.fullmatch(word) or MARKUP.fullmatch(word))


def main() -> None:
    print("| Corpus | Documents | Dropped | Dropped as another language's | Digits or markup left |")
    print("|---|---|---|---|---|")
    for corpus, language in NEWS.items():
        speaker, own, other = Speaker(language), Filter(language), Filter("de" if language != "de" else "en")
        reasons: Counter[str | None] = Counter()
        words: set[str] = set()
        for text in texts(corpus):
            reasons[own.reason(text)] += 1
            words.update(" ".join(speaker.speak(text)).split())
        foreign = [other.reason(text) is not None for text in islice(texts(corpus), 500)]
        dropped = ", ".join(f"{count} {reason}" for reason, count in reasons.items() if reason) or "0"
        left = " ".join(unspoken(words)[:20]) or "none"
        print(f"| {corpus} | {reasons.total():,} | {dropped} | {sum(foreign) / len(foreign):.1%} | {left} |")


if __name__ == "__main__":
    main()
