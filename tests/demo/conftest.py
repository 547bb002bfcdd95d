import random
from datetime import UTC, datetime

import pytest
from nightgram.deploy.demo.news import Article

SUBJECTS = ["The minister", "A spokesman for the government", "The team's coach", "One of the judges"]
VERBS = ["praised", "questioned", "announced", "rejected", "described", "discussed"]
OBJECTS = ["the new budget", "the result of the match", "a plan for the harbour", "the latest report"]
ENDINGS = ["on Monday morning", "after a long meeting", "in a letter to parliament", "before the election"]


@pytest.fixture(scope="session")
def articles():
    """Three invented outlets, each with four articles a day from 11 to 16 March 2017."""
    chance = random.Random(0)

    def sentence():
        return " ".join(chance.choice(part) for part in (SUBJECTS, VERBS, OBJECTS, ENDINGS)) + "."

    return [
        Article(
            url=f"http://www.{outlet}.example/news/{day}-{number}?id={number}&maca=rss",
            published=datetime(2017, 3, day, 8 + number, tzinfo=UTC),
            title=f"Q&A: <b>what</b> happened on day {day}, part {number}",
            summary=sentence(),
            text=" ".join(sentence() for _ in range(20)),
        )
        for day in range(11, 17)
        for outlet in ("courier", "herald", "times")
        for number in range(4)
    ]
