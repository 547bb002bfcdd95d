"""Scoring with a KenLM binary of any kind, through the `kenlm` module."""

import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from nightgram.errors import InputError
from nightgram.lm.formats import trie_reader
from nightgram.lm.formats.kenlm_file import KenlmFile
from nightgram.lm.lines import AnyPath
from nightgram.lm.model import END
from nightgram.lm.scoring import Perplexity, warn_about_case
from nightgram.lm.text import Text
from nightgram.native.kernel import Bools


def check_binary(path: AnyPath) -> None:
    """Refuses a damaged binary. KenLM follows the ids and pointers in a file unchecked, and could crash."""
    binary = KenlmFile.open(Path(path))
    if binary.has_words:
        binary.words()
    else:
        binary.hashes()
    if binary.is_trie:
        trie_reader.check(binary)


def binary_perplexity(path: AnyPath, text: Text) -> Perplexity:
    import kenlm

    check_binary(path)
    config = kenlm.Config()
    config.show_progress = False
    try:
        model = kenlm.Model(os.fspath(path), config)
    except (OSError, UnicodeError) as error:
        cause = " ".join(str(error.__cause__ or error).split(" threw ")[-1].split())
        raise InputError(f"{path} is cut off or damaged: KenLM cannot load it ({cause}).") from None

    def knows(words: Iterable[str]) -> Bools:
        return np.array([word in model for word in words], np.bool_)

    ids = text.checked_ids()
    scores = np.empty(len(ids), np.float32)
    state, following = kenlm.State(), kenlm.State()
    model.BeginSentenceWrite(state)
    for at, word in enumerate(ids.tolist()):
        scores[at] = model.BaseScore(state, text.words[word], following)
        state, following = following, state
        if word == END:
            model.BeginSentenceWrite(state)
    known = knows(text.words)[ids]
    warn_about_case(knows, text, known)
    return Perplexity.of(scores, known, text)
