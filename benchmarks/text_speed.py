"""Words a second of the spoken form, on one core: `python -m benchmarks.text_speed`."""

import time
from collections.abc import Callable

import sentencex
from nightgram.text import Speaker

from benchmarks.text_corpora import texts


def seconds(work: Callable[[str], object], articles: list[str]) -> float:
    start = time.process_time()
    for article in articles:
        work(article)
    return time.process_time() - start


def main() -> None:
    articles = list(texts("guardian-2019"))
    words = sum(len(article.split()) for article in articles)
    start = time.process_time()
    speaker = Speaker("en")
    loading = time.process_time() - start
    ours = loading + seconds(speaker.speak, articles)
    peer = seconds(lambda text: [line.lower().split() for line in sentencex.segment("en", text)], articles)
    print(f"| guardian-2019, {words:,} words | CPU seconds | Words a second | Time against the peer |")
    print("|---|---|---|---|")
    for name, taken in (("`Speaker.speak`, from cold", ours), ("sentencex, `lower` and `split` only", peer)):
        print(f"| {name} | {taken:.1f} | {words / taken:,.0f} | {taken / peer:.1f}× |")


if __name__ == "__main__":
    main()
