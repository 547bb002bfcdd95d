import gzip
import itertools
import shutil
import subprocess

import numpy as np
import pytest
from nightgram import lm


@pytest.fixture(scope="session")
def reference(shared):
    return shared / "reference"


class Arpa:
    """A reader and scorer of ARPA text that shares nothing with the engine."""

    def __init__(self, path):
        data = path.read_bytes()
        text = (gzip.decompress(data) if path.suffix == ".gz" else data).decode(errors="surrogateescape")
        self.probabilities, self.backoffs, self.order = {}, {}, 0
        for line in text[text.rindex("\\1-grams:") :].split("\n"):
            fields = [field for field in line.replace("\t", " ").split(" ") if field]
            if line.startswith("\\"):
                self.order += line.strip() != "\\end\\"
            elif fields:
                ngram = tuple("<unk>" if word == "<UNK>" else word for word in fields[1 : self.order + 1])
                self.probabilities[ngram] = float(fields[0])
                if len(fields) > self.order + 1:
                    self.backoffs[ngram] = float(fields[-1])
        self.words = [ngram[0] for ngram in self.probabilities if len(ngram) == 1]

    def score(self, ngram):
        if ngram in self.probabilities:
            return self.probabilities[ngram]
        return self.backoffs.get(ngram[:-1], 0) + self.score(ngram[1:]) if len(ngram) > 1 else -99

    def total(self, context):
        return sum(10 ** self.score((*context, word)) for word in self.words if word != "<s>")

    def assert_normalised(self, most=400):
        contexts = [(), *(ngram for ngram in self.probabilities if len(ngram) < self.order)]
        for context in contexts[:: len(contexts) // most + 1]:
            assert self.total(context) == pytest.approx(1, abs=2e-5), context

    def assert_matches(self, expected):
        assert self.probabilities.keys() == expected.probabilities.keys()
        for ngram, value in expected.probabilities.items():
            assert ngram == ("<s>",) or abs(self.probabilities[ngram] - value) < 1e-4, ngram
            assert abs(self.backoffs.get(ngram, 0) - expected.backoffs.get(ngram, 0)) < 1e-4, ngram


@pytest.fixture(scope="session")
def arpa(tmp_path_factory):
    """Gives the `Arpa` of a file, or of a model as the engine writes it."""
    folder, numbers = tmp_path_factory.mktemp("arpa"), itertools.count()

    def read(source):
        if isinstance(source, lm.Model):
            path = folder / f"{next(numbers)}.arpa"
            lm.save(source, path)
            source = path
        return Arpa(source)

    return read


@pytest.fixture(scope="session")
def sentences():
    """Gives seeded lines with Zipf's law and recurring phrases, as real text has."""

    def make(count, seed=0, words=300, prefix="w"):
        random = np.random.default_rng(seed)
        lines = []
        for length in random.integers(1, 14, count):
            ids = random.zipf(1.3, length) % words
            for at in np.flatnonzero(random.random(length - 1) < 0.4):
                ids[at + 1] = (ids[at] * 7 + 1) % words
            lines.append(" ".join(f"{prefix}{word}" for word in ids))
        return lines

    return make


@pytest.fixture(scope="session")
def peer():
    """Runs one of KenLM's or SRILM's programs, or skips the test."""

    def run(program, *arguments):
        if not shutil.which(program):
            pytest.skip(f"{program} is not on PATH")
        return subprocess.run([program, *map(str, arguments)], capture_output=True, check=True, timeout=600)

    return run
