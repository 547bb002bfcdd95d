"""Captioning audio with Whisper, which decodes a segment again when it may have misheard a name."""

from functools import partial
from typing import TYPE_CHECKING

from nightgram.live.loop import Loop
from nightgram.live.mixer import Image
from nightgram.live.session import Caption, Event, TopicChange
from nightgram.live.words import SILENCE, Hypothesis, Word

if TYPE_CHECKING:
    from nightgram.live.whisper import Whisper


class WhisperSession:
    """Takes audio as `Session` does. It gathers each segment, and decodes it when it ends."""

    def __init__(self, loop: Loop, whisper: "Whisper") -> None:
        self._loop, self._whisper = loop, whisper
        self._chunks: list[bytes] = []
        self._start = self._end = 0.0
        self._announced: Image | None = None
        self.partial: list[Word] = []
        """Always empty, since Whisper hears nothing until a segment has ended."""

    def feed(self, audio: bytes, start: float, end: float) -> list[Event]:
        self._start, self._end = self._start if self._chunks else start, end
        self._chunks.append(audio)
        return []

    def pause(self, now: float) -> list[Event]:
        audio, self._chunks = b"".join(self._chunks), []
        heard = Hypothesis(self._whisper.hear(audio), final=True).later(self._start) if audio else SILENCE
        image = self._loop.hear(heard, now)
        if not heard.words:
            return []
        events: list[Event] = [TopicChange(self._start, image)] if image != self._announced else []
        self._announced = image
        return [*events, Caption(self._loop.correct(partial(self._whisper.hear_again, audio)), heard.words)]

    def finish(self) -> list[Event]:
        return self.pause(self._end) if self._chunks else []
