"""pocketsphinx as a session's decoder."""

import re
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pocketsphinx

from nightgram.core.worker import Worker
from nightgram.errors import InputError
from nightgram.exports.sphinx import DICTIONARY, MODEL
from nightgram.live.words import Hypothesis, Word
from nightgram.transcripts.lattice import word_of

ANSWER_SECONDS = 120
SEARCH = {
    # The first pass takes a word's whole language score at its last phone, and at the usual weight of 6.5 that
    # pushes rare words out of the beam. The later passes, which choose the words, have weights of their own.
    "lw": 4.5,
    # These limit the work for each frame, so that noise cannot make the decoder fall behind.
    "maxhmmpf": 3000,
    "maxwpf": 5,
}
LEAST_POSTERIOR = 0.01
NODE = re.compile(r"^I=(\d+)\tt=(\S+)\tW=(\S+)", re.MULTILINE)
LINK = re.compile(r"^J=\d+\tS=(\d+)\tE=(\d+)\t\S+\tp=(\S+)", re.MULTILINE)


def sample_rate(acoustic_model: Path | None) -> int:
    if not acoustic_model:
        return 16_000
    if not (acoustic_model / "mdef").is_file():
        raise InputError(f"{acoustic_model} has no mdef, so it is not a pocketsphinx acoustic model.")
    parameters = acoustic_model / "feat.params"
    text = parameters.read_text(errors="replace") if parameters.is_file() else ""
    if stated := re.search(r"-samprate\s+(\d+)", text):
        return int(stated[1])
    highest = re.search(r"-upperf\s+(\d+)", text)
    return 8_000 if highest and int(highest[1]) <= 4_000 else 16_000


class SphinxDecoder:
    """A pocketsphinx decoder in a subprocess, since pocketsphinx holds the GIL and ends its process on a bad model."""

    def __init__(self, acoustic_model: Path | None = None, lattices: bool = False) -> None:
        self._worker = Worker("pocketsphinx", InProcess, acoustic_model, lattices)

    def begin(self, image: Path, state: object) -> object:
        return self._worker.call("begin", image, state, seconds=ANSWER_SECONDS)

    def feed(self, audio: bytes) -> Hypothesis:
        return self._worker.call("feed", audio, seconds=ANSWER_SECONDS)

    def finish(self) -> Hypothesis:
        return self._worker.call("finish", seconds=ANSWER_SECONDS)

    def close(self) -> None:
        self._worker.close()


class InProcess:
    def __init__(self, acoustic_model: Path | None = None, lattices: bool = False) -> None:
        self._options = {"loglevel": "FATAL", "samprate": sample_rate(acoustic_model), **SEARCH}
        self._options |= {"hmm": str(acoustic_model)} if acoustic_model else {}
        self._lattices = lattices
        self._decoder: Any = None
        self._image: Path | None = None
        self._dictionary = b""

    def begin(self, image: Path, state: object) -> object:
        state = state or (self._decoder and self._decoder.get_cmn())
        if image != self._image:
            self._load(image)
        if state:
            self._decoder.set_cmn(state)
        self._decoder.start_utt()
        return self._decoder.get_cmn()

    def _load(self, image: Path) -> None:
        dictionary = (image / DICTIONARY).read_bytes()
        if dictionary == self._dictionary:
            self._decoder.remove_search("image")
        else:
            self._decoder = None
            self._decoder = pocketsphinx.Decoder(lm=None, dict=str(image / DICTIONARY), **self._options)
        self._decoder.add_lm_file("image", str(image / MODEL))
        self._decoder.activate_search("image")
        self._image, self._dictionary = image, dictionary

    def feed(self, audio: bytes) -> Hypothesis:
        self._decoder.process_raw(audio)
        return Hypothesis(self._words())

    def finish(self) -> Hypothesis:
        self._decoder.end_utt()
        words = self._words()
        return Hypothesis(words, True, list(self._competitors()) if self._lattices and words else ())

    def _words(self) -> list[Word]:
        rate = self._decoder.config["frate"]
        return [
            Word(text, each.start_frame / rate, (each.end_frame + 1) / rate)
            for each in self._decoder.seg() or ()
            if (text := word_of(each.word))
        ]

    def _competitors(self) -> Iterator[Word]:
        """Yields the lattice's words with their posteriors.

        Only pocketsphinx's HTK file gives these. In it, a node has a word and its start, and a link has its
        end.
        """
        self._decoder.get_prob()  # computes the posteriors
        if not (lattice := self._decoder.get_lattice()):
            return
        with tempfile.NamedTemporaryFile("r", encoding="utf-8", errors="replace") as file:
            lattice.write_htk(file.name)
            text = file.read()
        nodes = {node: (word_of(word), float(start)) for node, start, word in NODE.findall(text)}
        ends = defaultdict(list)
        for source, target, posterior in LINK.findall(text):
            ends[source].append((float(posterior), nodes[target][1]))
        for node, own in ends.items():
            word, start = nodes[node]
            if word and (posterior := sum(share for share, _ in own)) >= LEAST_POSTERIOR:
                yield Word(word, start, max(own)[1], min(posterior, 1))
