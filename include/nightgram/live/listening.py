"""Captioning audio, from its samples to the written captions."""

import signal
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple, TextIO

from nightgram.live import output
from nightgram.live.audio import Audio
from nightgram.live.loop import Loop
from nightgram.live.pauses import PAUSES, pieces
from nightgram.live.second_pass import WhisperSession
from nightgram.live.session import Event, Session
from nightgram.live.sphinx import SphinxDecoder, sample_rate

STOPS = (signal.SIGINT, signal.SIGTERM)


class Listener(NamedTuple):
    """A recogniser's session, with the sample rate and the table of pauses that it needs."""

    session: Session | WhisperSession
    rate: int
    pauses: Sequence[tuple[float, int]]


@contextmanager
def with_pocketsphinx(loop: Loop, acoustic_model: Path | None) -> Iterator[Listener]:
    decoder = partial(SphinxDecoder, acoustic_model, loop.settings.evidence == "lattice")
    with Session(loop, decoder) as session:
        yield Listener(session, sample_rate(acoustic_model), PAUSES)


def with_whisper(loop: Loop, model: str, language: str) -> Listener:
    from nightgram.live import whisper

    return Listener(WhisperSession(loop, whisper.Whisper(model, language)), whisper.RATE, whisper.PAUSES)


def caption(listener: Listener, audio: Audio, out: TextIO, style: output.Style, partials: bool) -> None:
    """Writes captions for the audio. However the audio ends, the words heard so far are written."""
    session, rate, pauses = listener

    def write(events: list[Event]) -> None:
        out.writelines(output.render(event, style) for event in events)
        out.flush()

    out.write(output.HEADERS.get(style, ""))
    try:
        with _Stop().armed() as stop:
            for start, end, speech in pieces(stop.until_asked(audio.converted(rate)), rate, pauses):
                write(session.feed(speech, start, end) if speech else session.pause(end))
                if partials and speech and (words := session.partial):
                    out.write(output.partial_line(words))
                    out.flush()
    finally:
        write(session.finish())


class _Stop:
    """Treats the first Ctrl-C or SIGTERM as the end of the audio, so that it cannot interrupt a decoder's call."""

    def __init__(self) -> None:
        self._asked = self._waiting = False

    @contextmanager
    def armed(self) -> Iterator["_Stop"]:
        former = [signal.signal(number, self._ask) for number in STOPS]
        try:
            yield self
        finally:
            for number, handler in zip(STOPS, former, strict=True):
                signal.signal(number, handler)

    def _ask(self, *_: object) -> None:
        again, self._asked = self._asked, True
        if again or self._waiting:
            raise KeyboardInterrupt

    def until_asked(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        with suppress(KeyboardInterrupt, StopIteration):
            while not self._asked:
                self._waiting = True
                try:
                    block = next(blocks)
                finally:
                    self._waiting = False
                yield block
