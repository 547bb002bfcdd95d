"""Made-up news with topics and passing stories, and workspaces that hold it."""

import random
from datetime import UTC, date, datetime, timedelta

import pyarrow as pa
from nightgram.corpus.collection import Collection
from nightgram.corpus.document import Document
from nightgram.workspace import Workspace

START = date(2024, 3, 1)
COMMON = [
    "the",
    "a",
    "of",
    "and",
    "to",
    "in",
    "was",
    "for",
    "with",
    "on",
    "said",
    "that",
    "by",
    "at",
    "from",
    "has",
    "been",
    "after",
    "new",
    "last",
]
TOPICS = {
    "football": "goal striker league keeper penalty midfield derby referee transfer stadium",
    "markets": "shares profit bank investors inflation bonds merger dividend trading currency",
    "weather": "rain storm flood forecast wind snow drought thunder frost heatwave",
    "space": "rocket orbit comet lunar telescope astronaut capsule galaxy crater asteroid",
}
USUAL = ("football", "markets", "weather")


def day(number):
    return START + timedelta(days=number)


def name_of(number):
    """A word that only the news of that day and the next holds."""
    return "zar" + "".join("aeioubdklm"[int(digit)] for digit in str(number)) + "vik"


def article(topic, number, seed, sentences=12):
    rng = random.Random(f"{topic} {number} {seed}")
    own = TOPICS[topic].split()
    rare = [word + ending for word in own for ending in ("ish", "ward", "ling", "some", "less")]
    names = [name_of(number), name_of(max(0, number - 1))]

    def word():
        kind = rng.choices((COMMON, own, rare, names), (55, 30, 10, 5))[0]
        return rng.choices(kind, [1 / rank for rank in range(1, len(kind) + 1)])[0]

    return "\n".join(" ".join(word() for _ in range(rng.randint(7, 14))) for _ in range(sentences))


def news(days, topics=USUAL, each=5, labelled=True):
    return [
        Document(
            id=f"{topic}-{number}-{seed}",
            source="wire",
            text=article(topic, number, seed),
            published=datetime.combine(day(number), datetime.min.time(), UTC) + timedelta(hours=seed % 24),
            labels=(topic,) if labelled else (),
        )
        for number in days
        for topic in topics
        for seed in range(each)
    ]


def collection_of(documents):
    keys = [random.Random(document.id).getrandbits(64) for document in documents]
    columns = {
        "spoken": pa.array([document.text + "\n" for document in documents], pa.large_string()),
        "key": pa.array(keys, pa.uint64()),
        "day": pa.array(
            [each.published.date() if each.published else None for each in documents], pa.date32()
        ),
        "labels": pa.array([list(document.labels) for document in documents], pa.list_(pa.string())),
        "source": pa.array([document.source for document in documents], pa.string()),
        "speech": pa.array([document.speech for document in documents], pa.bool_()),
    }
    return Collection.from_table(pa.table(columns))


def configured(location, settings="", share=0.1):
    """Made-up text is in no language, so the language check is off.

    It has so few words that a day's Kneser-Ney discounts are erratic, and a night can truly be 4% worse for it.
    """
    workspace = Workspace.open(location)
    settings = settings if "gate.tolerance" in settings else f"gate.tolerance = 0.05\n{settings}"
    workspace.storage.write(
        "nightgram.toml", f"text.min_language_share = 0\ngate.share = {share}\n{settings}".encode()
    )
    return Workspace.open(location)


def workspace_with(location, documents, settings="", share=0.1):
    Workspace.create(location)
    workspace = configured(location, settings, share)
    workspace.corpus.add(documents)
    return workspace
