"""The invented news in `written.tar.xz`, and more of the same kind for later nights.

The archive was written from this text, so a change here must leave the first days as they are.
"""

import json
import random
from datetime import date, timedelta

COMMON = "the a of and to in was for with on"
SUBJECTS = (
    "goal striker league keeper penalty derby referee stadium",
    "shares profit bank investors inflation bonds merger dividend",
    "rain storm flood forecast wind snow drought thunder",
)
REPORTERS = ("Alan Abbott", "Clara Conway", "Edith Ellery", "Felix Foley")
ARCHIVED_DAYS = range(6)
ROSTER_SURNAME = "quarrie"
FORGOTTEN_WORD = "zugzwang"
FORGOTTEN_URL = "https://wire.example/leak"


def day(number):
    return (date(2024, 3, 1) + timedelta(days=number)).isoformat()


def word_of_day(number):
    """A word that only the news of that day holds."""
    return f"zar{'aeioubdklm'[number]}vik"


def _article(number, subject, serial):
    chance = random.Random(f"{number} {subject} {serial}")

    def pick(choices):
        return choices[int(chance.random() * len(choices))]  # only `random` is the same on every Python

    def phrase():
        return " ".join(f"{pick(COMMON.split())} {pick(SUBJECTS[subject].split())}" for _ in range(3))

    reporter = pick(REPORTERS)
    sentences = [f"The {phrase()} was seen by {reporter}.", f"Then {reporter.split()[1]} said {phrase()}."]
    sentences += [f"It was {phrase()} {word_of_day(number)}.", *(f"So {phrase()}." for _ in range(3))]
    return {
        "url": f"https://wire.example/{number}/{subject}/{serial}",
        "source": "wire",
        "published": f"{day(number)}T{serial + 8:02}:00:00Z",
        "text": " ".join(sentences),
    }


def news(days):
    """Three articles a day on each subject. They have no labels, so the night finds and names the topics."""
    return [
        _article(number, subject, serial) for number in days for subject in range(3) for serial in range(3)
    ]


def leak():
    """The article that was forgotten."""
    article = _article(1, 0, 9)
    return {**article, "url": FORGOTTEN_URL, "text": article["text"] + f" The {FORGOTTEN_WORD} was a goal."}


def json_lines(articles):
    return "".join(json.dumps(article) + "\n" for article in articles)
