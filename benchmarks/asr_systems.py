"""The models that `benchmarks.asr` compares, and what pocketsphinx hears with each."""

import csv
import json
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil
import soundfile
from nightgram import lm
from nightgram.core.names import slug
from nightgram.exports.sphinx import english_lexicon
from nightgram.live.builder import Target, write
from nightgram.live.pauses import pieces
from nightgram.live.release import Release
from nightgram.live.sphinx import InProcess
from nightgram.releases.build import load_component, mix_models
from nightgram.rosters.finding import find_people
from nightgram.rosters.person import Person
from nightgram.storage.cache import cache_home
from nightgram.workspace import SETTINGS_FILE

from benchmarks.asr_speech import NIGHT, RATE, articles, broadcast
from benchmarks.engine_tools import NIGHTGRAM, cached
from benchmarks.event_data import Data, corpus

PACED_SECONDS = 540


def nightgram(*arguments: object) -> None:
    subprocess.run([*NIGHTGRAM, *map(str, arguments)], check=True, stdout=subprocess.DEVNULL)


def night(story_days: int = 0) -> Path:
    """A workspace with one night at the default settings but for `stories.days`, and a host that has pulled it."""

    def make(folder: Path) -> None:
        if not (folder / "workspace").exists():
            nightgram("init", folder / "workspace")
        (folder / "workspace" / SETTINGS_FILE).write_text(f"stories.days = {story_days}")
        nightgram("-C", folder / "workspace", "import", corpus("guardian-2019") / "docs.jsonl.gz")
        nightgram("-C", folder / "workspace", "run", "--date", NIGHT)
        nightgram("pull", folder / "workspace/store", "--to", folder / "host", "--components")

    return cached(f"asr-night-{story_days}", make)


def topic_model(release: Release, topics: tuple[str, ...]) -> lm.Model:
    components = {name: load_component(paths) for name, paths in release.components(topics).items()}
    return mix_models(release.recipe(topics), components)


@cache
def people() -> list[Person]:
    """Returns everyone named in the whole articles, as a programme's running order would list them.

    Many are not in the openings that are read aloud.
    """
    ids = {story.id for story in broadcast().stories}
    return find_people([row["text"] for row in articles() if row["id"] in ids])


class Listener:
    """One decoder, set up as `nightgram live` sets up its two."""

    def __init__(self, scratch: Path) -> None:
        self.scratch, self.decoder = scratch, InProcess()

    def image(self, model: lm.Model) -> Path:
        folder = Path(tempfile.mkdtemp(dir=self.scratch))
        write(model, Target("pocketsphinx", english_lexicon()), folder)
        return folder

    def hear(self, audio: Path, images: Iterable[tuple[float, Path]]) -> list[str]:
        """Decodes the audio, and returns its words.

        `images` pairs each image with the time from which utterances use it.
        """
        words, speaking, schedule = [], False, sorted(images)
        blocks = (block.tobytes() for block in soundfile.blocks(audio, RATE, dtype="int16"))
        for start, _, speech in [*pieces(blocks, RATE), (0, 0, b"")]:
            if speech and not speaking:
                self.decoder.begin([image for since, image in schedule if since <= start + 0.5][-1], None)
            if speech:
                self.decoder.feed(speech)
            elif speaking:
                words += [word.text for word in self.decoder.finish().words]
            speaking = bool(speech)
        return words


def flat(listener: Listener) -> list[str]:
    model = load_component(Release(night() / "host").components(())["all"])
    return listener.hear(broadcast().audio, [(0, listener.image(model))])


def topic(listener: Listener) -> list[str]:
    release, stories = Release(night() / "host"), broadcast().stories
    images = {
        section: listener.image(topic_model(release, release.adapted((slug(section),))))
        for section in {story.section for story in stories}
    }
    return listener.hear(broadcast().audio, [(story.start, images[story.section]) for story in stories])


def roster(listener: Listener) -> list[str]:
    names, image = listener.scratch / "roster.csv", listener.scratch / "roster"
    with names.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([("given", "surname"), *((each.given, each.surname) for each in people())])
    nightgram("-C", night() / "workspace", "roster", names, "-o", image)
    return listener.hear(broadcast().audio, [(0, listener.image(lm.load(image / "lm.arpa")))])


def chapters() -> list[Path]:
    return sorted((corpus("..") / "samples/speech-librispeech").glob("*/*/*/*.trans.txt"))


def focused(listener: Listener) -> dict[str, dict[str, list[str]]]:
    """Decodes each chapter before and after `focus`, and returns each pass's words by utterance.

    The base is a 3-gram of the whole archive, so `focus` adds no new text.
    """
    data, passes = Data(), {"first": {}, "second": {}}
    base = listener.image(lm.load(data.base("all")))

    def decode(chapter: Path, image: Path) -> dict[str, list[str]]:
        listener.decoder = InProcess()
        files = sorted(chapter.parent.glob("*.flac"))
        return {file.stem: listener.hear(file, [(0, image)]) for file in files}

    for chapter in chapters():
        seed, image = listener.scratch / chapter.name, listener.scratch / chapter.stem
        passes["first"] |= (first := decode(chapter, base))
        seed.write_text("".join(" ".join(words) + "\n" for words in first.values()), encoding="utf-8")
        nightgram(
            "-C", data.workspace.storage.location, "focus", seed, "-o", image, "--base", data.base("all")
        )
        passes["second"] |= decode(chapter, listener.image(lm.load(image / "lm.arpa")))
    return passes


def _cold_command(scratch: Path) -> tuple[list[object], Path]:
    """Returns a `nightgram live` command in online mode, and its output file.

    Its pronunciations are already guessed, but its cache holds no image.
    """
    output, silence = scratch / "live.jsonl", scratch / "silence.raw"
    silence.write_bytes(bytes(RATE))
    nightgram("live", night() / "host", silence)
    shutil.rmtree(cache_home() / "live")
    return [*NIGHTGRAM, "live", night() / "host", "--mode", "online", "-o", output], output


def paced(listener: Listener) -> list[dict]:
    """Runs `live` on the broadcast's opening, piped in at the pace of speech."""
    command, output = _cold_command(listener.scratch)
    with subprocess.Popen(command, stdin=subprocess.PIPE, bufsize=0) as process:
        began = time.perf_counter()
        blocks = soundfile.blocks(broadcast().audio, RATE // 10, frames=PACED_SECONDS * RATE, dtype="int16")
        for tenths, block in enumerate(blocks, 1):
            time.sleep(max(began + tenths / 10 - time.perf_counter(), 0))
            process.stdin.write(block.tobytes())
    if process.returncode:
        raise SystemExit("`nightgram live` failed.")
    return [json.loads(line) for line in output.read_text().splitlines()]


def live(listener: Listener) -> dict:
    """Runs `live` on the whole broadcast at full speed, and samples the memory of all its processes."""
    command, output = _cold_command(listener.scratch)
    began, memory = time.perf_counter(), []
    process = psutil.Popen([*command, broadcast().audio])
    while process.poll() is None:
        time.sleep(2)
        with suppress(psutil.Error, OSError, ValueError, IndexError, KeyError):
            heard = json.loads(output.read_text().splitlines()[-1])["end"]
            family = [process, *process.children()]
            memory.append((heard, sum(each.memory_full_info().pss for each in family)))
    seconds = time.perf_counter() - began
    if process.returncode:
        raise SystemExit("`nightgram live` failed.")
    events = [json.loads(line) for line in output.read_text().splitlines()]
    return {"events": events, "seconds": seconds, "memory": memory}


SYSTEMS = {system.__name__: system for system in (flat, topic, roster, focused, live, paced)}
