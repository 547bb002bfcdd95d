"""Following a topic live (Lehečka 2019, chapter 5). The names listed here are its public interface."""

from nightgram.live.decoding import Decoder
from nightgram.live.loop import Loop
from nightgram.live.merger import merge
from nightgram.live.mixer import Image
from nightgram.live.session import Caption, Session, TopicChange
from nightgram.live.settings import LiveSettings
from nightgram.live.words import Hypothesis, Word

__all__ = [
    "Caption",
    "Decoder",
    "Hypothesis",
    "Image",
    "LiveSettings",
    "Loop",
    "Session",
    "TopicChange",
    "Word",
    "merge",
]
