"""The hash by which KenLM's binaries look a word up."""

import numpy as np

from nightgram.lm.lexicon import Spellings
from nightgram.native.instructions import load8, shift_right
from nightgram.native.kernel import Bytes, Longs, kernel

MURMUR = 0xC6A4A7935BD1E995 - 2**64


def word_hashes(words: Spellings) -> Longs:
    """Each word's hash. KenLM takes these 64 bits as an unsigned number."""
    hashes = np.empty(len(words.starts) - 1, np.int64)
    _hash_words(*words, hashes)
    return hashes


def _murmur(data: Bytes, at: int, length: int) -> int:
    """Austin Appleby's MurmurHash64A, with a seed of zero."""
    code = length * MURMUR
    while length >= 8:
        piece = load8(data, at) * MURMUR
        code = (code ^ (piece ^ shift_right(piece, 47)) * MURMUR) * MURMUR
        at, length = at + 8, length - 8
    if length:
        code = (code ^ load8(data, at) & (1 << 8 * length) - 1) * MURMUR
    code = (code ^ shift_right(code, 47)) * MURMUR
    return code ^ shift_right(code, 47)


@kernel
def _hash_words(letters: Bytes, starts: Longs, hashes: Longs) -> None:
    for word in range(len(hashes)):
        hashes[word] = _murmur(letters, starts[word], starts[word + 1] - starts[word] - 1)
