"""Forgetting pages and sources, and saying what still holds them."""

import difflib
from bisect import bisect
from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np
from pydantic import BaseModel

from nightgram.corpus import forgotten
from nightgram.corpus.forgotten import Forgotten, Request, Subject, mark, spelling
from nightgram.errors import InputError
from nightgram.event.archive import inspect
from nightgram.maintenance.erasing import carry_out
from nightgram.maintenance.routine import counted
from nightgram.maintenance.traces import Trace, traces
from nightgram.releases.events import event_images
from nightgram.workspace import Workspace

MOST_SHOWN = 10
NEIGHBOURS = 500  # how many addresses on each side, in sorted order, are compared with a mistyped one


class Forgetting(BaseModel):
    message: str = ""
    dry_run: bool
    urls: list[str]
    sources: list[str]
    documents: int
    inbox: int
    raw_pages: int
    copies: list[str]
    """Documents that stay, and have the same text or nearly: by address, or else by source."""
    releases: list[int]
    """The releases that may still hold the text."""
    event_images: list[str]
    """The event images that the next release leaves out."""


def forget(
    workspace: Workspace,
    urls: Sequence[str] = (),
    sources: Sequence[str] = (),
    dry_run: bool = False,
    anyway: bool = False,
) -> Forgetting:
    """Forgets these addresses and sources.

    If the workspace has no trace of one of them, nothing is forgotten, unless `anyway` is set.
    """
    storage = workspace.storage
    earlier, found, current = forgotten.requests(storage), traces(storage), workspace.store.current()
    subjects = _Finder(workspace, found).subjects(_named(urls, sources), earlier, anyway)
    unwanted = Forgotten(subjects)
    covered = [trace for trace in found if unwanted.covers(trace.source, *trace.addresses)]
    documents = {trace.document for trace in covered if trace.place == "corpus"}
    erasure = bool(covered)
    copies = _copies(workspace, documents, found)

    asked = {_identity(subject) for subject in subjects}
    own = [each for each in earlier if asked.intersection(map(_identity, each.subjects))]
    listed = {_identity(subject) for request in own for subject in request.subjects}
    if covered or asked - listed:
        # The store may know of requests that a restored or new workspace does not.
        number = max([current.fingerprint.erasure if current else 0, *(each.number for each in earlier)]) + 1
        own.append(Request(number=number, made=datetime.now(UTC), subjects=subjects, erasure=erasure))
        while not dry_run and not storage.create(own[-1].key, own[-1].encode()):
            own[-1].number += 1
    if not dry_run:
        carry_out(workspace, own, found)

    releases = _holding(workspace, own)
    done = Forgetting(
        dry_run=dry_run,
        urls=[each.name for each in subjects if each.kind == "url"],
        sources=[each.name for each in subjects if each.kind == "source"],
        documents=len(documents),
        inbox=sum(trace.place == "inbox" for trace in covered),
        raw_pages=sum(trace.place == "raw_pages" for trace in covered),
        copies=copies,
        releases=releases,
        event_images=event_images(current) if current and current.number in releases else [],
    )
    done.message = _describe(done, workspace, erasure, held=bool(current and current.held))
    return done


def listing(workspace: Workspace) -> list[dict[str, Any]]:
    """Each forgotten address and source, oldest first."""
    requests: dict[tuple[str, str | None], list[Request]] = defaultdict(list)
    names: dict[tuple[str, str | None], str] = {}
    for request in forgotten.requests(workspace.storage):
        for subject in request.subjects:
            requests[_identity(subject)].append(request)
            names.setdefault(_identity(subject), subject.name)
    stamps = {release.number: release.fingerprint.erasure for release in workspace.store.releases()}
    return [
        {
            "kind": identity[0],
            "name": names[identity],
            "since": own[0].made.date(),
            "finished": all(request.stage != "begun" for request in own),
            "releases": _before(stamps, own),
        }
        for identity, own in requests.items()
    ]


def lift(
    workspace: Workspace, urls: Sequence[str], sources: Sequence[str], dry_run: bool = False
) -> list[str]:
    """Lets these addresses and sources be fetched and imported again. Nothing that was removed comes back."""
    storage, subjects = workspace.storage, _named(urls, sources)
    requests = forgotten.requests(storage)
    listed = {_identity(subject) for request in requests for subject in request.subjects}
    for subject in subjects:
        if _identity(subject) not in listed:
            raise InputError(f"{subject.name} is not forgotten. `nightgram forget --list` shows what is.")
    lifted = set(map(_identity, subjects))
    for request in () if dry_run else requests:
        if (rest := [each for each in request.subjects if _identity(each) not in lifted]) != request.subjects:
            storage.write(request.key, request.model_copy(update={"subjects": rest}).encode())
    return [subject.name for subject in subjects]


def _named(urls: Sequence[str], sources: Sequence[str]) -> list[Subject]:
    subjects = [Subject(kind="url", name=url.strip()) for url in urls]
    subjects += [Subject(kind="source", name=source.strip()) for source in sources]
    if not subjects or not all(subject.name and subject.name.isprintable() for subject in subjects):
        raise InputError("Name what to forget: a page's address, or --source NAME.")
    for subject in subjects:
        if subject.kind == "url" and not spelling(subject.name):
            raise InputError(
                f"{subject.name!r} is not an address such as https://example.org/story. "
                "For a source, give --source NAME."
            )
    return list({_identity(subject): subject for subject in subjects}.values())


def _identity(subject: Subject) -> tuple[str, str | None]:
    return subject.kind, spelling(subject.name) if subject.kind == "url" else subject.name


class _Finder:
    def __init__(self, workspace: Workspace, found: list[Trace]) -> None:
        self.pages: dict[str, set[str]] = {source.name: set() for source in workspace.settings.sources}
        """Each source's addresses."""
        self.aliases: dict[str, set[str]] = defaultdict(set)
        """Maps the hash of each address to the hashes of the same page's addresses."""
        for trace in found:
            self.pages.setdefault(trace.source, set()).update(trace.addresses)
            marks = set(filter(None, map(mark, trace.addresses)))
            for each in marks:
                self.aliases[each] |= marks

    def subjects(self, named: list[Subject], earlier: list[Request], anyway: bool) -> list[Subject]:
        listed = {_identity(subject) for request in earlier for subject in request.subjects}
        unknown = []
        for subject in named:
            if subject.kind == "source":
                known = subject.name in self.pages
                pages = (page for page in self.pages.get(subject.name, ()) if not _is_site(page))
                subject.marks = sorted(set(filter(None, map(mark, pages))))
            else:
                own = mark(subject.name) or ""
                known, subject.marks = own in self.aliases, sorted({own, *self.aliases.get(own, ())})
            if not (known or anyway or _identity(subject) in listed):
                unknown.append(self._unknown(subject))
        if unknown:
            advice = "Nothing was forgotten. To bar what the workspace does not hold yet, give --anyway."
            raise InputError("\n".join([*unknown[:MOST_SHOWN], advice]))
        return named

    def _unknown(self, subject: Subject) -> str:
        sources = sorted(filter(None, self.pages))
        if subject.kind == "source":
            folded = {source.casefold(): source for source in sources}
            close = difflib.get_close_matches(subject.name.casefold(), folded, 1)
            hint = (
                f'Did you mean "{folded[close[0]]}"?'
                if close
                else f"Its sources: {_some(sources) or 'none'}."
            )
            return f'The workspace has no source "{subject.name}". {hint}'
        wanted = spelling(subject.name) or ""
        spelt = {spelling(page) or "": page for pages in self.pages.values() for page in pages}
        place = bisect(ordered := sorted(spelt), wanted)
        near = ordered[max(0, place - NEIGHBOURS) : place + NEIGHBOURS]
        hints = [f" Did you mean {spelt[each]} ?" for each in difflib.get_close_matches(wanted, near, 1, 0.8)]
        if _is_site(subject.name):
            hints = [f" To forget a whole source, give --source and one of: {_some(sources) or 'none'}."]
        return f"The workspace has no page at {subject.name}.{''.join(hints)}"


def _is_site(address: str) -> bool:
    return "/" not in (spelt := spelling(address) or "?") and spelt.endswith("?")


def _copies(workspace: Workspace, documents: set[int], found: list[Trace]) -> list[str]:
    if not documents:
        return []
    others = inspect(workspace).ledgers.same_stories(np.array(list(documents), np.uint64)) - documents
    copies = (trace for trace in found if trace.place == "corpus" and trace.document in others)
    return sorted({min(trace.addresses, default=f"a document of {trace.source}") for trace in copies})


def _holding(workspace: Workspace, requests: list[Request]) -> list[int]:
    return _before({each.number: each.fingerprint.erasure for each in workspace.store.releases()}, requests)


def _before(stamps: dict[int, int], requests: list[Request]) -> list[int]:
    last = max((request.number for request in requests if request.erasure), default=0)
    return sorted(number for number, stamp in stamps.items() if stamp < last)


def _some(items: Sequence[object]) -> str:
    more = f" and {len(items) - MOST_SHOWN:,} more" if len(items) > MOST_SHOWN else ""
    return ", ".join(map(str, items[:MOST_SHOWN])) + more


def _describe(done: Forgetting, workspace: Workspace, erasure: bool, held: bool) -> str:
    remove, bar = ("Would remove", "Would bar") if done.dry_run else ("Removed", "Barred")
    lines = [
        f"{remove} {counted(done.documents, 'document')} from the corpus, {done.inbox:,} from the inbox, "
        f"and {counted(done.raw_pages, 'raw page')}.",
        f"{bar} {_some([*done.urls, *done.sources])} from crawls and imports.",
    ]
    if erasure:
        derived = (
            "the nights' models, the search index, the web cache, and the DAGs' event results and backtests"
        )
        lines.insert(1, f"{remove} what was made from the text: {derived}.")
    if done.copies:
        lines.append(f"The same story stays in the corpus, and in the models, as: {_some(done.copies)}.")
    if not done.releases:
        return "\n".join(lines)
    lines.append(
        f"The text may still be in these releases, and on the hosts that pulled them: {_some(done.releases)}."
    )
    lines.append(
        f"The next night publishes without it{', after `nightgram resume`' if held else ''}. To remove it from "
        "the store at once: `nightgram run`, then `nightgram clean --keep 1 --grace-hours 0`."
    )
    if pinned := sorted(set(done.releases).intersection(workspace.settings.store.keep_releases)):
        lines.append(f"First take {_some(pinned)} out of store.keep_releases.")
    if done.event_images:
        lines.append(
            f"That night leaves out these event images; adapt them again: {_some(done.event_images)}."
        )
    return "\n".join(lines)
