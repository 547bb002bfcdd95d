import io
import os
import threading

import numpy as np
import pytest
import soundfile
from nightgram.errors import InputError
from nightgram.live.audio import open_audio
from nightgram.live.pauses import pieces


def tone(rate, channels=1):
    wave = 0.5 * np.sin(2 * np.pi * 440 * np.arange(rate) / rate)
    return np.tile(wave[:, None], channels)


def encoded(rate, channels, kind, subtype):
    soundfile.write(file := io.BytesIO(), tone(rate, channels), rate, subtype, format=kind)
    return file.getvalue()


def read(tmp_path, data, piped, rate=16_000, channels=1):
    path = tmp_path / "sound"
    if piped:
        os.mkfifo(path)
        threading.Thread(target=path.write_bytes, args=[data], daemon=True).start()
    else:
        path.write_bytes(data)
    with open_audio(path, rate, channels) as audio:
        return np.frombuffer(b"".join(audio.converted(16_000)), np.int16) / 32768


def is_the_tone(samples):
    return len(samples) == 16_000 and np.abs(samples - tone(16_000)[:, 0])[200:-200].max() < 0.02


@pytest.mark.parametrize("piped", [False, True])
@pytest.mark.parametrize(
    "form",
    [
        (16_000, 1, "WAV", "PCM_16"),
        (44_100, 2, "WAV", "PCM_24"),
        (48_000, 6, "WAVEX", "FLOAT"),
        (8_000, 1, "WAV", "ULAW"),
        (11_025, 1, "WAV", "PCM_U8"),
        (22_050, 2, "FLAC", "PCM_16"),
    ],
    ids=str,
)
def test_any_rate_and_layout_gives_the_same_sound(tmp_path, form, piped):
    assert is_the_tone(read(tmp_path, encoded(*form), piped))


@pytest.mark.parametrize("piped", [False, True])
@pytest.mark.parametrize("length", [0, 0x7FFF_F000, 0xFFFF_FFFF])
def test_a_recorder_need_not_know_the_length(tmp_path, length, piped):
    data = encoded(16_000, 1, "WAV", "PCM_16")
    assert is_the_tone(read(tmp_path, data[:40] + length.to_bytes(4, "little") + data[44:], piped))


def test_samples_with_no_header_are_as_the_options_say(tmp_path):
    assert is_the_tone(read(tmp_path, encoded(48_000, 2, "RAW", "PCM_16"), True, 48_000, 2))


@pytest.mark.parametrize(
    ("data", "piped", "message"),
    [
        (b"", True, "is empty"),
        (b"not a sound" * 9, False, "cannot be read as audio"),
        (b"RIFF\0\0\0\0WAVEfmt ", True, "header is damaged"),
        (encoded(1_000, 1, "WAV", "PCM_16"), False, "The limits are"),
        (encoded(48_000, 2, "FLAC", "PCM_24")[:20_000], False, "cut off"),
    ],
    ids=range(5),
)
def test_bad_audio_is_named_with_its_fault(tmp_path, data, piped, message):
    with pytest.raises(InputError, match=f"sound.*{message}"):
        read(tmp_path, data, piped)


@pytest.mark.parametrize("block", [334, 100_000])
def test_unbroken_sound_is_cut_into_utterances_with_nothing_left_out(block):
    noise = np.random.default_rng(0).normal(0, 5000, 16_000 * 70 + 7).astype(np.int16).tobytes()
    found = list(pieces((noise[at : at + block] for at in range(0, len(noise), block)), 16_000))
    assert b"".join(piece.speech for piece in found) == noise
    assert np.diff([0, *(piece.end for piece in found if not piece.speech), 70]).max() < 30.1
