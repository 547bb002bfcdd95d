"""faster-whisper as the recogniser of `live`."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from faster_whisper import WhisperModel

from nightgram.errors import InputError
from nightgram.live.words import Word

RATE = 16_000
# Whisper takes as long to encode 2 seconds as 30, and hears better with context, so its segments are long.
# These are pairs of a segment's length in seconds and the pause, in frames, that ends it.
PAUSES = ((29, 0), (25, 2), (20, 6), (12, 15), (0, 60))
UNHEARD_SECONDS = 2  # if the words end this long before the segment does, the rest is decoded too
SECOND_BEAM = 3
UNSPACED = ("ja", "lo", "my", "th", "yue", "zh")
FILES = ("model.bin", "config.json")


class _Model(WhisperModel):
    """Keeps the encoder's output for a segment's first window, which the second pass needs again."""

    first: tuple[np.ndarray, Any] | None = None

    def encode(self, features: np.ndarray) -> Any:
        if self.first and np.array_equal(self.first[0], features):
            return self.first[1]
        encoded = super().encode(features)
        self.first = self.first or (features, encoded)
        return encoded


class Whisper:
    """A Whisper model in CTranslate2's format, from a folder or by its name on Hugging Face."""

    def __init__(self, model: str, language: str) -> None:
        folder = Path(model).expanduser()
        if folder.exists() and not all((folder / name).is_file() for name in FILES):
            raise InputError(
                f"{model} is not a folder with {' and '.join(FILES)}, as faster-whisper needs. "
                "`ct2-transformers-converter` makes one from a model for Transformers."
            )
        try:
            self._model = _Model(str(folder) if folder.exists() else model, compute_type="auto")
        except Exception as error:  # the hub's client and CTranslate2 have no base class in common
            cause = str(error).strip().partition("\n")[0]
            raise InputError(f"The Whisper model {model} cannot be loaded: {cause}") from None
        self._language = language.partition("-")[0]
        if self._language not in self._model.supported_languages:
            raise InputError(
                f"The release is in `{language}`, which the Whisper model {model} does not know."
            )

    def hear(self, audio: bytes) -> list[Word]:
        """Decodes at most 30 seconds of 16-bit samples. The words' times count from their start."""
        self._model.first = None
        words: list[Word] = []
        for segment in self._segments(audio, word_timestamps=True):
            for each in segment.words:
                word = Word(each.word.strip(), float(each.start), float(each.end), float(each.probability))
                # Whisper times the parts of "U.S." and "COVID-19" apart, and gives no space between them.
                if words and not each.word[:1].isspace() and self._language not in UNSPACED:
                    last = words.pop()
                    word = Word(
                        last.text + word.text, last.start, word.end, min(last.posterior, word.posterior)
                    )
                words += [word] if word.text else []
            if words and words[-1].end > len(audio) / 2 / RATE - UNHEARD_SECONDS:
                break
        return words

    def hear_again(self, audio: bytes, hot_words: Sequence[str]) -> list[str]:
        """Decodes the audio that `hear` had last, with these names in Whisper's prompt."""
        segments = self._segments(
            audio, hotwords=", ".join(hot_words) + ".", temperature=0, beam_size=SECOND_BEAM
        )
        return [word for segment in segments for word in segment.text.split()]

    def _segments(self, audio: bytes, **options: object) -> Iterator[Any]:
        samples = np.frombuffer(audio, "<i2", len(audio) // 2).astype(np.float32) / 32768
        return self._model.transcribe(
            samples, self._language, without_timestamps=True, condition_on_previous_text=False, **options
        )[0]
