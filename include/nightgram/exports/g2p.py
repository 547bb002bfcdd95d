"""Pronunciations: the lexicon's own, and a Phonetisaurus model's guesses for the words that it lacks."""

import hashlib
import json
import logging
import os
import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from nightgram import lm
from nightgram.errors import ProgramError
from nightgram.exports.readers import Pronunciations
from nightgram.exports.target import SPECIAL_TOKEN, fit, optional
from nightgram.storage.cache import cached
from nightgram.storage.folder import Folder

VERSION = 1  # the version of the training recipe; part of every cached file's name
ORDER = 6
HELD_OUT_SHARE, MOST_HELD_OUT = 0.05, 2000
RESERVED = frozenset("_|}")
LONGEST = 40  # letters; the aligner's time grows with the square
TIMEOUT = 4 * 3600
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Accuracy:
    held_out: int
    word_accuracy: float
    """The share of held-out words whose guess is exactly one of their pronunciations."""
    phone_error_rate: float


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()


def _distance(one: Sequence[str], other: Sequence[str]) -> int:
    row = list(range(len(other) + 1))
    for i, phone in enumerate(one, 1):
        diagonal, row[0] = row[0], i
        for j, rival in enumerate(other, 1):
            diagonal, row[j] = row[j], min(row[j] + 1, row[j - 1] + 1, diagonal + (phone != rival))
    return row[-1]


def _run(program: str, folder: str, **options: object) -> str:
    environment = os.environ | optional("phonetisaurus").guess_environment()
    command = [f"phonetisaurus-{program}", *(f"--{name}={value}" for name, value in options.items())]
    try:
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, timeout=TIMEOUT)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise ProgramError(f"{command[0]} could not be run: {error}.") from None
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise ProgramError(f"{command[0]} failed with status {done.returncode}: {said}")
    return done.stdout.decode(errors="replace")


class Pronouncer:
    """Looks words up in a lexicon, and guesses the others.

    The guessing model is trained when a word first needs it, and cached under a hash of the lexicon.
    """

    def __init__(self, lexicon: Pronunciations) -> None:
        self.lexicon = lexicon
        self.folded: Pronunciations = {}
        for word, variants in lexicon.items():
            self.folded[word.lower()] = list(dict.fromkeys([*self.folded.get(word.lower(), []), *variants]))
        words = [
            word
            for word in sorted(self.folded, key=_digest)
            if len(word) <= LONGEST and RESERVED.isdisjoint(word) and not SPECIAL_TOKEN.fullmatch(word)
        ]
        cut = min(int(len(words) * HELD_OUT_SHARE), MOST_HELD_OUT)
        self.held_out, self.training = words[:cut], sorted(words[cut:])
        self.letters = frozenset("".join(self.training))
        self.phones = sorted({phone for word in words for variant in self.folded[word] for phone in variant})

    def pronounce(self, words: Sequence[str], guess: bool = True) -> tuple[Pronunciations, Pronunciations]:
        """Returns the pronunciations that the lexicon has, and the guesses for the other words."""
        known = {
            word: variants
            for word in words
            if (variants := self.lexicon.get(word) or self.folded.get(word.lower()))
        }
        return known, self.guess([word for word in words if word not in known]) if guess else {}

    def guess(self, words: Sequence[str]) -> Pronunciations:
        """Guesses pronunciations. A word with letters that the lexicon never uses is left out."""
        plain = {word: fit(word.lower(), self.letters) for word in words if len(word) <= LONGEST}
        guesses = self._guesses(sorted({form for form in plain.values() if form and form not in self.folded}))
        found = {
            word: self.folded.get(form) or [guesses.get(form, ())] for word, form in plain.items() if form
        }
        return {word: variants for word, variants in found.items() if variants[0]}

    def accuracy(self) -> Accuracy | None:
        """Measures the guesses on held-out words.

        Returns None if the lexicon is too small to hold any out.
        """
        if not self.held_out:
            return None
        guesses = self._guesses([word for word in self.held_out if self.letters.issuperset(word)])
        nearest = [
            min((_distance(guesses.get(word, ()), truth), len(truth)) for truth in self.folded[word])
            for word in self.held_out
        ]
        errors, lengths = zip(*nearest, strict=True)
        return Accuracy(len(errors), errors.count(0) / len(errors), sum(errors) / sum(lengths))

    @cached_property
    def _name(self) -> str:
        return _digest([VERSION, self.phones, [(word, self.folded[word]) for word in self.training]])

    def _guesses(self, words: list[str]) -> dict[str, tuple[str, ...]]:
        """Returns the model's guess for each word.

        Guesses are cached, since each night's vocabulary adds only a few words.
        """
        if not words:
            return {}
        kept = cached(f"{self._name}.guesses", Path.touch)
        text = kept.read_bytes().decode()
        if new := sorted(set(words).difference(line.partition("\t")[0] for line in text.split("\n"))):
            # The model has a cache folder of its own, so that no clean-up forces minutes of training.
            model = cached(f"{self._name}.fst", self._train, "g2p")
            log.info("Guessing %s pronunciations.", f"{len(new):,}")
            with tempfile.TemporaryDirectory(prefix="nightgram-") as folder:
                Path(folder, "words").write_bytes("".join(f"{word}\n" for word in new).encode())
                text += _run("g2pfst", folder, model=model, wordlist="words", nbest=1)
            Folder(kept.parent).write(kept.name, text.encode())
        rows = (line.split("\t") for line in text.split("\n") if line)
        return {
            row[0]: tuple(self.phones[int(code[1:])] for code in row[-1].split())
            for row in rows
            if len(row) == 3
        }

    def _train(self, path: Path) -> None:
        log.info(
            "Training a pronunciation model on %s words. It can take minutes, once for this lexicon.",
            f"{len(self.training):,}",
        )
        codes = {phone: f"p{index}" for index, phone in enumerate(self.phones)}  # X-SAMPA uses `_` and `}`
        lines = (
            f"{word}\t{' '.join(map(codes.__getitem__, variant))}\n"
            for word in self.training
            for variant in self.folded[word]
        )
        with tempfile.TemporaryDirectory(prefix="nightgram-") as folder:
            Path(folder, "lexicon").write_bytes("".join(lines).encode())
            _run(
                "align",
                folder,
                input="lexicon",
                ofile="aligned",
                seq1_del="false",
                seq2_del="true",
                grow="true",
            )
            # Our engine estimates the joint n-grams, since it copes with the counts of a small lexicon.
            arpa = Path(folder, "joint.arpa")
            lm.save(lm.train(lm.Text.read(Path(folder, "aligned")), ORDER), arpa)
            _run("arpa2wfst", folder, lm=arpa.name, ofile=path)
