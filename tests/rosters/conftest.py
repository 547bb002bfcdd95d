import random

import pytest
from nightgram.config.rosters import Expansion
from nightgram.rosters.component import Builder
from nightgram.rosters.forms import Inflector
from nightgram.rosters.sample import Sample
from nightgram.text import Speaker

GIVEN = ["Alan", "Boris", "Clara", "Denis", "Edith", "Felix"]
SURNAMES = ["Abbott", "Baxter", "Conway", "Dalton", "Ellery", "Foley", "Garner", "Hobbs", "Irving", "Jessop"]
THINGS = {
    "football": ["ball", "goal", "corner", "penalty", "header", "keeper", "tackle", "cross"],
    "tennis": ["serve", "volley", "racket", "lob", "ace", "baseline", "rally", "backhand"],
}


@pytest.fixture(scope="session")
def reports():
    """Pairs of a sport and a report in which people stand after "by" and before "scored"."""
    chance = random.Random(1)

    def report(sport):
        given, surname = chance.choice(GIVEN), chance.choice(SURNAMES)

        def things():
            return " and the ".join(chance.choices(THINGS[sport], k=4))

        return (
            f"The {things()} was won by {given} {surname} in Leeds. "
            f"Then {surname} scored with the {things()}. "
            f"It was {surname}'s first {things()} in Leeds. "
            f"A young crowd then liked the {things()}."
        )

    return [(sport, report(sport)) for sport in THINGS for _ in range(40)]


@pytest.fixture(scope="session")
def english():
    return Inflector("en", Speaker("en"))


@pytest.fixture(scope="session")
def sample(reports):
    return Sample.of_texts([text for _, text in reports], Speaker("en"))


@pytest.fixture(scope="session")
def builder(english):
    def make(banned=(), **settings):
        return Builder(english, Expansion(**settings), set(banned).intersection)

    return make
