"""Checks that this machine has enough disk space, and the software that the settings need."""

import shutil
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from nightgram.config.settings import Settings
from nightgram.errors import StorageError
from nightgram.operating.doctor.finding import Finding
from nightgram.operating.doctor.publishing import nearest_existing
from nightgram.storage.cache import cache_home
from nightgram.storage.folder import Folder
from nightgram.workspace import Workspace

LEAST_ROOM = 200e6  # bytes
RELEASES_A_NIGHT = 2  # a night writes its working files, and then the release
COMFORT = 5
EXTRAS = {
    "pipeline": ("crawling and nights", "airflow fasttext httpx kenlm pyarrow scipy sklearn trafilatura"),
    "export": ("pronunciations and subwords in exports", "phonetisaurus pocketsphinx sentencepiece"),
    "live": ("`nightgram live` on audio", "pocketsphinx soundfile soxr"),
    "cluster": ("running on several machines", "celery redis"),
}
TOOLKITS = {"SRILM": ("ngram-count", "ngram", "compute-best-mix"), "KenLM": ("lmplz", "build_binary")}
MIXING = {"ngram", "compute-best-mix", "build_binary"}
ENGINES = {"srilm": {"ngram-count", *MIXING}, "kenlm": {"lmplz", *MIXING}}


def check_disk(workspace: Workspace) -> Iterator[Finding]:
    places, needed = {"temporary files": Path(tempfile.gettempdir()), "the cache": cache_home()}, LEAST_ROOM
    if isinstance(workspace.storage, Folder):
        places["the workspace"] = workspace.storage.root
    with suppress(StorageError):  # the store's own check reports this error
        if isinstance(store := workspace.store.storage, Folder):
            places["the store"] = store.root
        if release := workspace.store.current():
            needed = max(needed, RELEASES_A_NIGHT * sum(file.size for file in release.files.values()))
    disks: dict[int, dict[str, Path]] = defaultdict(dict)
    for name, path in places.items():
        existing = nearest_existing(path.absolute())
        disks[existing.stat().st_dev][name] = existing
    for folders in disks.values():
        free = shutil.disk_usage(next(iter(folders.values()))).free
        message = f"{free / 1e9:,.1f} GB are free for {', '.join(folders)}. A night takes about {needed / 1e9:,.1f} GB."
        advice = "Run `nightgram maintain`, lower store.keep or crawl.warc_days, or add room."
        if free >= COMFORT * needed:
            yield Finding("disk", "ok", message)
        else:
            yield Finding("disk", "warning" if free >= needed else "failure", message, advice)


def check_software(settings: Settings | None) -> Iterator[Finding]:
    """Checks the extras and outside programs.

    A missing one is a failure only if it is the `pipeline` extra or the settings need it.
    """
    for extra, (use, modules) in EXTRAS.items():
        if not (lacking := [module for module in modules.split() if not find_spec(module)]):
            yield Finding("software", "ok", f"The `{extra}` extra is installed.")
            continue
        needed = extra == "pipeline" or (settings and _export_modules(settings).intersection(lacking))
        message = f"The `{extra}` extra, for {use}, lacks {', '.join(lacking)}."
        yield Finding(
            "software",
            "failure" if needed else "skipped",
            message,
            f"Install nightgram again, with [{extra}] after its path.",
        )
    engine = settings.model.engine if settings else ""
    for toolkit, programs in TOOLKITS.items():
        lacking = [program for program in programs if not shutil.which(program)]
        if not lacking:
            yield Finding("software", "ok", f"{toolkit}'s programs are on PATH.")
        elif ENGINES.get(engine, set()).intersection(lacking):
            message = f'model.engine = "{engine}" needs {toolkit}, but PATH lacks {", ".join(lacking)}.'
            yield Finding(
                "software", "failure", message, f'Install {toolkit}, or set model.engine = "nightgram".'
            )
        else:
            yield Finding(
                "software", "skipped", f"{toolkit}'s programs are not on PATH. These settings need none."
            )


def _export_modules(settings: Settings) -> set[str]:
    export = settings.export
    wanted = {
        "phonetisaurus": export.lexicon or "pocketsphinx" in export.formats,
        "pocketsphinx": "pocketsphinx" in export.formats,
        "sentencepiece": export.tokenizer,
    }
    return {module for module, is_wanted in wanted.items() if is_wanted and export.formats}
