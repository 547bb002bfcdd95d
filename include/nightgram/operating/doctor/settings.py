"""Checks that the settings are usable, and that the files which they name can be read."""

from collections.abc import Callable, Iterator
from functools import partial

from nightgram import lm
from nightgram.config.rosters import Roster
from nightgram.errors import InputError
from nightgram.exports.run import checked_target
from nightgram.operating.doctor.finding import Finding, guarded
from nightgram.releases import signing
from nightgram.text import Speaker
from nightgram.tuning import standing
from nightgram.workspace import SETTINGS_FILE, Workspace


def check(workspace: Workspace) -> Iterator[Finding]:
    settings = workspace.settings
    yield Finding("settings", "ok", f"{workspace.storage.where(SETTINGS_FILE)} is valid.")
    parts: dict[str, Callable[[], str]] = {"text": partial(_rules, workspace)}
    for name in settings.tuning.text:
        parts[f"tuning.text {name}"] = partial(_text, workspace, name)
    for each in settings.components:
        parts[f"the component {each.name}"] = partial(
            _model if standing.is_model(each.path) else _text, workspace, each.path
        )
    parts |= {f"the roster {each.name}": partial(_roster, workspace, each) for each in settings.rosters}
    if settings.export.formats:
        parts["[export]"] = partial(_exports, workspace)
    if settings.store.signing_key:
        parts["store.signing_key"] = partial(_key, workspace)
    if settings.event.provider == "brave":
        parts["event.provider"] = partial(_search, workspace)
    for name, part in parts.items():
        advice = f"Put that right, or change {name} in {SETTINGS_FILE}."
        yield from guarded("settings", partial(_found, part), advice)


def _found(part: Callable[[], str]) -> list[Finding]:
    return [Finding("settings", "ok", part())]


def _rules(workspace: Workspace) -> str:
    settings = workspace.settings
    standing.banned_words(settings.vocabulary.banned, Speaker(settings.language, settings.text), ())
    return f"The text rules for {settings.language!r} load."


def _text(workspace: Workspace, name: str) -> str:
    from nightgram.corpus.readers import read_documents

    if not any(document.text.strip() for document in read_documents(workspace.file(name))):
        raise InputError(f"{name} holds no words.")
    return f"{name} holds text."


def _model(workspace: Workspace, name: str) -> str:
    return f"{name} is a model of {sum(lm.load(workspace.file(name)).counts):,} n-grams."


def _roster(workspace: Workspace, roster: Roster) -> str:
    from nightgram.rosters.reading import read_roster

    people = read_roster(workspace.file(roster.path), workspace.settings.language, roster.encoding)
    return f"{roster.path} is a roster of {len(people):,}."


def _exports(workspace: Workspace) -> str:
    checked_target(workspace.settings.export, workspace.file)
    return f"The files that the exports need can be read: {', '.join(workspace.settings.export.formats)}."


def _key(workspace: Workspace) -> str:
    if key := workspace.store.signing_key:
        signing.private_key(key)
    return f"{key} is a signing key."


def _search(workspace: Workspace) -> str:
    from nightgram.event.engines import Brave

    Brave(workspace.settings)
    return "Brave Search has a key, which was not tried."
