"""Opening a KenLM binary of any kind: its header, its size and its words, each checked before it is trusted."""

import mmap
import re
import struct
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from nightgram.errors import InputError
from nightgram.lm.formats import kenlm_header as header
from nightgram.lm.formats import trie_layout
from nightgram.lm.formats.kenlm_hashes import word_hashes
from nightgram.lm.formats.probing import offsets
from nightgram.lm.formats.probing_table import bucket_count
from nightgram.lm.lexicon import decode, spellings
from nightgram.lm.model import SPECIALS, UNKNOWN
from nightgram.native.kernel import Longs

VERSION = re.compile(rb"mmap lm http://kheafield.com/code (?:format version (\d{1,9})\n|(incomplete))")
SWAPPED = struct.pack(">3f", *header.TEST_VALUES[:3])
WORD_ENTRY = np.dtype([("hash", "<i8"), ("id", "<u4")])  # of a probing binary's vocabulary
MOST_VALUE_BITS = 25
REBUILD = "Build it again from its ARPA file"


@dataclass(frozen=True)
class KenlmFile:
    path: Path
    data: mmap.mmap
    kind: int
    counts: tuple[int, ...]
    multiplier: float
    """A probing binary's hash tables have so many slots for each entry."""
    has_words: bool

    @classmethod
    def open(cls, path: Path) -> "KenlmFile":
        """Maps a file that begins with KenLM's magic, and makes sure that it is as long as its header says."""
        with path.open("rb") as file:
            data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        _check_preamble(path, data[: header.PREAMBLE.size])
        try:
            order, multiplier, kind, has_words, version = header.SETTINGS.unpack_from(
                data, header.PREAMBLE.size
            )
            counts = struct.unpack_from(f"<{order}Q", data, header.PREAMBLE.size + header.SETTINGS.size)
        except struct.error:
            raise damaged(path, "it ends within its header") from None
        if order < 2 or not counts[0] or kind > header.QUANTISED_ARRAY_TRIE or not 1 <= multiplier < 1e6:
            raise damaged(path, "its header is impossible")
        binary = cls(path, data, kind, counts, multiplier, has_words)
        binary._check_version("data structure", version, int(binary.is_trie))
        binary._require(binary.words_at)
        return binary

    @property
    def is_trie(self) -> bool:
        return self.kind >= header.TRIE

    @cached_property
    def layout(self) -> trie_layout.Layout:
        """Where a trie's parts lie. The bit widths are stored in the parts that they shape."""
        value_bits = high_bits = None
        if self.kind in (header.QUANTISED_TRIE, header.QUANTISED_ARRAY_TRIE):
            tables_at = trie_layout.Layout(self.counts, None, None).tables_at
            version, probability_bits, backoff_bits = self.array(np.uint8, 3, tables_at).tolist()
            self._check_version("quantisation", version, trie_layout.QUANTISER_VERSION)
            value_bits = probability_bits, backoff_bits
            if not all(0 < bits <= MOST_VALUE_BITS for bits in value_bits):
                raise damaged(self.path, "the widths of its quantised values are impossible")
        if self.kind in (header.ARRAY_TRIE, header.QUANTISED_ARRAY_TRIE) and len(self.counts) > 2:
            bigrams_at = trie_layout.Layout(self.counts, value_bits, None).orders[0].start
            version, high_bits = self.array(np.uint8, 2, bigrams_at).tolist()
            self._check_version("pointer compression", version, trie_layout.POINTER_VERSION)
        return trie_layout.Layout(self.counts, value_bits, high_bits)

    @property
    def words_at(self) -> int:
        if self.is_trie:
            return self.layout.words_at
        return offsets(self.counts, self.multiplier, self.kind == header.REST_PROBING)[-1]

    def array(self, dtype: DTypeLike, count: int, offset: int) -> NDArray[Any]:
        self._require(offset + count * np.dtype(dtype).itemsize)
        return np.frombuffer(self.data, dtype, count, offset)

    def hashes(self) -> Longs:
        """The hash of each word but `<unk>`, in the order of their ids."""
        at = header.header_size(len(self.counts))
        if self.is_trie:
            count = int(self.array("<u8", 1, at)[0])
            hashes = self.array("<u8", min(count, self.counts[0]), at + 8)
            is_sound = count < self.counts[0] and bool((hashes[:-1] <= hashes[1:]).all())
        else:
            version, count = self.array("<u4", 2, at).tolist()
            self._check_version("vocabulary", version, 0)
            table = self.array(WORD_ENTRY, bucket_count(self.counts[0], self.multiplier), at + 8)
            entries = table[table["hash"] != 0]
            entries = entries[entries["id"].argsort()]
            hashes = entries["hash"]
            is_sound = 0 < count <= self.counts[0] + 1 and np.array_equal(entries["id"], np.arange(1, count))
        if not is_sound:
            raise damaged(self.path, "its table of words is broken")
        return hashes.astype(np.int64)

    def words(self) -> list[str]:
        """The words in the order of their ids, each checked against its hash."""
        if not self.has_words:
            raise InputError(
                f"{self.path} was built without its words (`build_binary -v`), and holds only their hashes. "
                f"`nightgram ppl` can score a text with it, but nothing can be read back. {REBUILD}, without -v."
            )
        hashes, text = self.hashes(), self.data[self.words_at :]
        if (found := text.count(b"\0")) != len(hashes) + 1:
            raise damaged(self.path, f"it should end with {len(hashes) + 1:,} words, but it has {found:,}")
        words = decode(text.replace(b"\0", b"\n"))
        if not text.endswith(b"\0"):
            raise damaged(self.path, "something follows its last word")
        if words[0] != SPECIALS[UNKNOWN] or not np.array_equal(word_hashes(spellings(words))[1:], hashes):
            raise damaged(self.path, "its words do not match their hashes")
        if any(mark in text for mark in (b" ", b"\t", b"\r", b"\0\0")):
            raise damaged(self.path, "its words hold white space")
        return words

    def _require(self, size: int) -> None:
        if size > len(self.data):
            raise damaged(
                self.path, f"its header promises at least {size:,} bytes, but it has {len(self.data):,}"
            )

    def _check_version(self, part: str, found: int, known: int) -> None:
        if found != known:
            raise InputError(
                f"{self.path} is damaged or from another version of KenLM: its {part} has version {found}, "
                f"but nightgram reads version {known}. Copy it again, or build it again from its ARPA file."
            )


def damaged(path: Path, cause: str) -> InputError:
    return InputError(f"{path} is cut off or damaged: {cause}. Copy it again.")


def _check_preamble(path: Path, found: bytes) -> None:
    expected = header.PREAMBLE.pack(header.MAGIC, *header.TEST_VALUES)
    if expected.startswith(found):
        return
    match = VERSION.match(found)
    if match and match[2]:
        raise InputError(f"{path} is unfinished: build_binary stopped before its end. {REBUILD}.")
    if match and not found.startswith(header.MAGIC):
        raise InputError(
            f"{path} has version {int(match[1])} of KenLM's format, but nightgram reads version 5. {REBUILD}."
        )
    if SWAPPED in found:
        raise InputError(f"{path} was built on a big-endian machine. {REBUILD}, on a little-endian one.")
    raise damaged(path, "the test values in its header are wrong, as they also are from an old 32-bit KenLM")
