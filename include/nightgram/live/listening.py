"""Captioning audio with pocketsphinx."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TextIO

from nightgram.live import output
from nightgram.live.audio import Audio
from nightgram.live.loop import Loop
from nightgram.live.pauses import pieces
from nightgram.live.session import Event, Session
from nightgram.live.sphinx import SphinxDecoder, sample_rate

STOPS = (signal.SIGINT, signal.SIGTERM)


def caption(
    loop: Loop, audio: Audio, acoustic_model: Path | None, out: TextIO, style: output.Style, partials: bool
) -> None:
    """Writes captions for the audio. However the audio ends, the words heard so far are written."""
    rate = sample_rate(acoustic_model)

    def write(events: list[Event]) -> None:
        out.writelines(output.render(event, style) for event in events)
        out.flush()

    out.write(output.HEADERS.get(style, ""))
    with Session(
        loop, partial(SphinxDecoder, acoustic_model, loop.settings.evidence == "lattice")
    ) as session:
        try:
            with _Stop().armed() as stop:
                for start, end, speech in pieces(stop.until_asked(audio.converted(rate)), rate):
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
