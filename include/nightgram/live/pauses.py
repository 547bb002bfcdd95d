"""Cutting audio into utterances, between which a recogniser can change its model."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import pocketsphinx

FRAME = 0.03  # seconds
CHUNK_FRAMES = 10
LEAD_FRAMES = 10  # frames kept from before speech, which the detector notices late
# Pairs of an utterance's length in seconds and the pause, in frames, that ends it. A longer utterance ends at
# a shorter pause.
PAUSES = ((30, 0), (20, 1), (10, 3), (0, 6))


class Piece(NamedTuple):
    start: float
    end: float
    speech: bytes
    """The samples; empty for a pause."""


def pieces(
    audio: Iterable[bytes], rate: int, pauses: Sequence[tuple[float, int]] = PAUSES
) -> Iterator[Piece]:
    """Cuts 16-bit mono audio, in blocks of any size, into speech and pauses.

    Only the middles of long pauses are left out.
    """
    detector = pocketsphinx.Vad(pocketsphinx.Vad.LOOSE, rate, FRAME)
    size = detector.frame_bytes
    lead: deque[bytes] = deque(maxlen=LEAD_FRAMES)
    chunk: list[bytes] = []
    began: float | None = None
    now = quiet = 0

    def piece() -> Piece:
        speech = b"".join(chunk)
        chunk.clear()
        return Piece((now - len(speech)) / 2 / rate, now / 2 / rate, speech)

    for frame in _frames(audio, size):
        now += len(frame)
        quiet = 0 if detector.is_speech(frame.ljust(size, b"\0")) else quiet + 1
        if began is None and quiet:
            lead.append(frame)
            if quiet % CHUNK_FRAMES == 0:
                yield piece()
            continue
        began = now if began is None else began
        chunk += [*lead, frame]
        lead.clear()
        if any(now - began >= seconds * 2 * rate and quiet >= frames for seconds, frames in pauses):
            began = None
            yield from (piece(), piece())
        elif len(chunk) >= CHUNK_FRAMES:
            yield piece()
    if chunk:
        yield piece()


def _frames(audio: Iterable[bytes], size: int) -> Iterator[bytes]:
    rest = b""
    for block in audio:
        data = rest + block
        whole = len(data) - len(data) % size
        yield from (data[at : at + size] for at in range(0, whole, size))
        rest = data[whole:]
    if rest:
        yield rest
