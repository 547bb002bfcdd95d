"""What recognisers and transcribers write: transcripts, n-best lists and lattices."""

from nightgram.transcripts.reading import read_transcript
from nightgram.transcripts.transcript import Transcript, Utterance

__all__ = ["Transcript", "Utterance", "read_transcript"]
