import random
from datetime import UTC, datetime

import pytest
from nightgram.config.corpus import CorpusSettings
from nightgram.corpus import Corpus
from nightgram.corpus.document import Document
from nightgram.corpus.readers import ReadOptions, read_documents
from nightgram.storage import open_storage
from nightgram.text.settings import TextSettings

from tests.storage.fixtures import *  # noqa: F403

WORDS = (  # noqa: SIM905
    "the minister council said that new plans for schools would help many people in towns across country "
    "while police and doctors warned of higher costs after winter storms closed roads near river farmers "
    "asked government to review its budget before summer election because prices have risen again this year "
    "players coach league match won lost season market bank workers union strike court judge ruled against"
).split()


class Writer:
    """Seeded English-looking text: the same seed gives the same words, and two seeds share no passage."""

    def sentence(self, seed):
        return " ".join(random.Random(str(seed)).choices(WORDS, k=14)).capitalize() + "."

    def story(self, seed, paragraphs=8):
        return "\n".join(
            f"{self.sentence((seed, n, 0))} {self.sentence((seed, n, 1))}" for n in range(paragraphs)
        )

    def document(self, id, text=None, day=1, source="daily", **fields):
        published = day and datetime(2024, 3, day, 12, tzinfo=UTC)
        return Document(
            str(id), source, self.story(id) if text is None else text, published=published, **fields
        )

    def said(self, text):
        return text.lower().replace(". ", "\n").replace(".", "") + "\n"


@pytest.fixture(scope="session")
def write():
    return Writer()


@pytest.fixture(scope="session")
def open_corpus():
    def open_corpus(folder, text=None, **settings):
        return Corpus(open_storage(folder), "en", TextSettings(**text or {}), CorpusSettings(**settings))

    return open_corpus


@pytest.fixture
def corpus(open_corpus, tmp_path):
    return open_corpus(tmp_path)


@pytest.fixture
def problems():
    return []


@pytest.fixture
def read(tmp_path, problems):
    """Saves the content under the name, and reads its documents."""

    def read(name, content, **options):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return list(read_documents(path, ReadOptions(**options), problems.append))

    return read
