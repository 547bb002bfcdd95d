"""Files and pipes as 16-bit mono samples at the acoustic model's rate."""

import io
import os
import queue
import shutil
import struct
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
import soxr

from nightgram.core.arrays import Floats
from nightgram.errors import InputError

RATES, MOST_CHANNELS = range(4_000, 384_001), 64
READ_BYTES, MOST_READS = 1 << 16, 1024  # a pipe is read this far ahead, so that a recorder never overruns
LARGEST_HEADER = 1 << 24
ENDLESS = 0x7F00_0000  # sox, arecord and ffmpeg state at least this length when they do not know it
# libsndfile's name for each pair of a WAV format tag and a sample size in bits.
SUBTYPES = {(1, 8): "PCM_U8", (1, 16): "PCM_16", (1, 24): "PCM_24", (1, 32): "PCM_32"}
SUBTYPES |= {(3, 32): "FLOAT", (3, 64): "DOUBLE", (6, 8): "ALAW", (7, 8): "ULAW"}
EXTENSIBLE = 0xFFFE
NEEDS_SEEKING = (b"fLaC", b"OggS", b"ID3", b"FORM", b"RF64", b".snd")
HEADERLESS = (".raw", ".pcm")
ADVICE = "Give WAV or FLAC, or pipe it through `ffmpeg -i FILE -f wav -`."


@dataclass(frozen=True)
class Audio:
    rate: int
    blocks: Iterator[Floats]
    """Blocks of samples, with a row for each instant and a column for each channel."""

    def converted(self, rate: int) -> Iterator[bytes]:
        resampler = soxr.ResampleStream(self.rate, rate, 1) if rate != self.rate else None
        for block in self.blocks:
            mono = np.nan_to_num(block).clip(-1, 1).mean(axis=1, dtype=np.float32)
            yield _samples(resampler.resample_chunk(mono) if resampler else mono)
        if resampler:
            yield _samples(resampler.resample_chunk(np.empty(0, np.float32), last=True))


def _samples(values: Floats) -> bytes:
    return np.rint(values * 32768).clip(-32768, 32767).astype(np.int16).tobytes()


def is_stream(path: Path) -> bool:
    return str(path) == "-" or (path.exists() and not path.is_file() and not path.is_dir())


@contextmanager
def open_audio(path: Path, raw_rate: int, raw_channels: int) -> Iterator[Audio]:
    """Opens a file or a pipe; `-` is standard input.

    `raw_rate` and `raw_channels` describe 16-bit samples that have no header.
    """
    name = "Standard input" if str(path) == "-" else str(path)
    if not is_stream(path) and path.suffix.lower() not in HEADERLESS:
        with path.open("rb") as file:
            yield _seekable(file, name)
        return
    descriptor = os.dup(0) if str(path) == "-" else os.open(path, os.O_RDONLY)
    if os.isatty(descriptor):
        raise InputError(f"{name} is a terminal. Name an audio file, or pipe audio in.")
    pipe = io.BufferedReader(_Drained(descriptor))
    if not (magic := pipe.read(4)):
        raise InputError(f"{name} is empty.")
    if magic == b"RIFF":
        yield _wave(pipe, name)
    elif magic.startswith(NEEDS_SEEKING):
        with tempfile.TemporaryFile() as copy:
            copy.write(magic)
            shutil.copyfileobj(pipe, copy)
            yield _seekable(copy, name)
    else:
        yield _checked(name, raw_rate, raw_channels, _raw(pipe, (1, 16), raw_channels, ENDLESS, magic))


def _checked(name: str, rate: int, channels: int, blocks: Iterator[Floats]) -> Audio:
    if rate not in RATES or not 1 <= channels <= MOST_CHANNELS:
        raise InputError(
            f"{name} has {channels} channels at {rate:,} Hz. "
            f"The limits are {MOST_CHANNELS} channels, and {RATES[0]:,} to {RATES[-1]:,} Hz."
        )
    return Audio(rate, blocks)


def _seekable(file: io.BufferedReader | io.BufferedRandom, name: str) -> Audio:
    file.seek(0)
    try:
        sound = soundfile.SoundFile(io.FileIO(file.fileno(), closefd=False))
    except soundfile.LibsndfileError as error:
        raise InputError(f"{name} cannot be read as audio: {error.error_string} {ADVICE}") from None
    if not sound.frames and sound.format.startswith("WAV"):  # the recorder never wrote the length
        file.seek(4)
        return _wave(file, name)

    def blocks() -> Iterator[Floats]:
        done = 0
        try:
            while len(block := sound.read(sound.samplerate // 4, "float32", always_2d=True)):
                done += len(block)
                yield block
        except soundfile.LibsndfileError as error:
            raise InputError(
                f"{name} is damaged or cut off at {done / sound.samplerate:.1f} s: {error.error_string}"
            ) from None

    return _checked(name, sound.samplerate, sound.channels, blocks())


def _wave(stream: io.BufferedIOBase, name: str) -> Audio:
    """Reads a WAV stream whose `RIFF` has been consumed. libsndfile would wait for whole blocks, and stop at the
    stated length.
    """
    layout = b""
    stream.read(8)
    while len(head := stream.read(8)) == 8:
        kind, size = struct.unpack("<4sI", head)
        if kind == b"data" and len(layout) >= 16:
            tag, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", layout)
            coding = int.from_bytes(layout[24:26], "little") if tag == EXTENSIBLE else tag, bits
            if coding not in SUBTYPES:
                raise InputError(
                    f"{name} is compressed WAV, which cannot be read as a stream. Convert it to PCM."
                )
            return _checked(name, rate, channels, _raw(stream, coding, channels, size or ENDLESS))
        if size > LARGEST_HEADER:
            break
        content = stream.read(size + size % 2)
        layout = content if kind == b"fmt " else layout
    raise InputError(f"{name} begins as a WAV file, but its header is damaged or cut off.")


def _raw(
    stream: io.BufferedIOBase, coding: tuple[int, int], channels: int, size: int, data: bytes = b""
) -> Iterator[Floats]:
    instant, left = coding[1] // 8 * channels, size
    layout = {"samplerate": RATES[0], "channels": channels, "format": "RAW", "subtype": SUBTYPES[coding]}
    while more := stream.read1(min(READ_BYTES, left)):
        data, left = data + more, left if size >= ENDLESS else left - len(more)
        if whole := len(data) - len(data) % instant:
            yield soundfile.read(io.BytesIO(data[:whole]), dtype="float32", always_2d=True, **layout)[0]
            data = data[whole:]


class _Drained(io.RawIOBase):
    """A pipe that a thread reads ahead, so that no audio is lost while models load."""

    def __init__(self, descriptor: int) -> None:
        self._reads: queue.Queue[bytes] = queue.Queue(MOST_READS)
        self._rest, self._ended = b"", False
        threading.Thread(target=self._drain, args=[descriptor], daemon=True).start()

    def _drain(self, descriptor: int) -> None:
        with suppress(OSError):
            while data := os.read(descriptor, READ_BYTES):
                self._reads.put(data)
        os.close(descriptor)
        self._reads.put(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        if not self._rest and not self._ended:
            self._rest = self._reads.get()
            self._ended = not self._rest
        given, self._rest = self._rest[: len(buffer)], self._rest[len(buffer) :]
        buffer[: len(given)] = given
        return len(given)
