"""Plans a night: decides which documents it reads, which seal it adds to, and whether to rebuild."""

import logging
from datetime import date

from nightgram.config.settings import Settings
from nightgram.corpus.forgotten import last_erasure
from nightgram.corpus.view import View, can_extend, expired_tokens, extend
from nightgram.errors import StorageError
from nightgram.exports import run as exports
from nightgram.night.brought import file_hash
from nightgram.night.budget import most_sample_tokens, most_unsealed_tokens
from nightgram.night.night import Night
from nightgram.night.plan import SEALS, SHARDS, Draft, Plan, Text
from nightgram.night.rebuild import is_finished, recipe_of
from nightgram.night.records import fingerprint, write_once
from nightgram.night.seal import TRUSTED, VIEW, Seal, SealedText, StoredView
from nightgram.night.window import SUBSETS, Window
from nightgram.storage import Storage
from nightgram.workspace import Workspace

CHANGED_SHARE = 0.2  # a rebuild is due when this share of the sealed text has been added or has expired
SEAL_DAYS = 14  # a rebuild is also due when the news is so many days ahead of the seal
QUICK_TOKENS = 2_000_000  # a smaller archive is rebuilt as soon as any of it expires
log = logging.getLogger(__name__)


def make_draft(
    workspace: Workspace, storage: Storage, day: date, last: str | None, rerun: str | None = None
) -> tuple[Draft, View]:
    """Reads the corpus's new parts, writes a shard of them and the view, and decides whether to rebuild.

    `last` is the plan of the latest earlier night, and `rerun` that of an earlier run of this one.
    """
    settings, erasure = _settings(workspace), last_erasure(workspace.storage)
    before, again = (_usable(storage, key, erasure) for key in (last, rerun))
    origin = again or before
    seal = Seal(storage, origin.seal) if origin and origin.seal else None
    if seal and seal.text.recipe != recipe_of(workspace, settings):
        seal = None
    earlier = StoredView.read(storage, origin.text.view).view if origin and seal else None
    if earlier and not can_extend(workspace.corpus, storage, earlier, day):
        seal = earlier = None
    view = extend(workspace.corpus, storage, SHARDS, earlier, day)
    carried = {name: before.outputs[name] for name in ("vocabulary", "recipes")} if before else {}
    carried |= {name: origin.outputs[name] for name in ("topics", "identifier")} if origin else {}
    if origin and origin.seal and storage.exists(trusted := Seal(storage, origin.seal).key(TRUSTED)):
        carried["trusted"] = trusted
    draft = Draft(
        date=day,
        settings=settings,
        files={name: file_hash(workspace, name) for name in settings.files},
        exports=exports.fingerprint(settings.export, workspace.file),
        erasure=erasure,
        view="",
        is_fresh=earlier is None,
        last=before.key if before else None,
        carried=carried,
        seal=seal.folder if seal else None,
    )
    draft.view = f"{draft.folder}/view-{fingerprint(view)}.json"
    StoredView(view=view).write(storage, draft.view)
    expired = expired_tokens(workspace.corpus, view)
    if not seal or _is_due(seal.text, view, expired, draft):
        draft.drops_text = bool(expired)
        base = carried.get("vocabulary") if settings.vocabulary.method == "add" else None
        inputs = recipe_of(workspace, settings), most_sample_tokens(settings), carried.get("topics"), base
        draft.rebuild = f"{SEALS}/{day}-{fingerprint(view, erasure, *inputs, carried.get('trusted'))}"
    return draft, view


def make_plan(workspace: Workspace, storage: Storage, draft: Draft, name: str = "") -> Night:
    """Reads the seal and the shards that the window needs. Writes the window and the plan.

    If tonight's rebuild has not finished, the plan uses the previous seal. `name` is the draft's storage key.
    """
    rebuilt = bool(draft.rebuild) and is_finished(draft, Seal(storage, draft.rebuild or ""))
    if not (folder := draft.rebuild if rebuilt else draft.seal):
        raise StorageError(
            f"The night of {draft.date} needs a rebuild, since no earlier one fits its settings and text, "
            "and that did not finish. Its log says why."
        )
    seal, carried = Seal(storage, folder), dict(draft.carried)
    if rebuilt:  # the new seal has taken the topics over
        carried = {name: key for name, key in carried.items() if name not in ("topics", "identifier")}
    elif draft.rebuild:
        log.warning("The rebuild did not finish, so the night goes on from that of %s.", seal.text.date)
    view_key = seal.key(VIEW) if rebuilt else draft.view
    view = StoredView.read(storage, view_key).view
    window = Window.read(storage, view, seal.text, seal.trusted, draft.date, draft.settings)
    collection = f"{draft.folder}/window-{fingerprint(view, folder, window.collection.keys.data)}.npz"
    write_once(storage, collection, window.collection.save)
    plan = Plan(
        date=draft.date,
        folder=draft.folder,
        settings=draft.settings,
        text=Text(collection=collection, view=view_key, tally=view.tally),
        files=draft.files,
        fingerprint=draft.fingerprint_with(view.fingerprint),
        draft=name,
        last=draft.last,
        carried=carried,
        seal=folder,
        overdue=bool(draft.rebuild) and not rebuilt,
        **{each: getattr(window, each).tolist() for each in SUBSETS},
    ).named()
    plan.write(storage, plan.key)
    return Night(workspace, storage, plan)


def _settings(workspace: Workspace) -> Settings:
    elsewhere = {"store", "crawl", "sources", "event", "retention"}  # these sections affect no model
    return Settings(**{name: value for name, value in workspace.settings if name not in elsewhere})


def _usable(storage: Storage, key: str | None, erasure: int) -> Plan | None:
    """Reads a plan. Returns None if there is none, or if it began before the last `forget` and may hold erased text."""
    plan = Plan.read(storage, key) if key else None
    return plan if plan and plan.fingerprint.erasure >= erasure else None


def _is_due(sealed: SealedText, view: View, expired: int, draft: Draft) -> bool:
    """Returns whether a rebuild is due.

    The answer depends only on the text, the settings and the night's date, so a replay rebuilds on the same
    nights.
    """
    added = sum(shard.tokens for shard in view.shards[sealed.shards :])
    if expired and (sealed.tokens < QUICK_TOKENS or (draft.date - sealed.date).days >= SEAL_DAYS):
        return True
    news_days = {day for shard in view.shards[sealed.shards :] for day in (shard.first_day, shard.last_day)}
    # A single day of news after a long pause does not make the seal old.
    is_old = sealed.last_day and len(news_days) > 1 and max(news_days) - sealed.last_day > SEAL_DAYS
    return bool(is_old) or added + expired > min(
        CHANGED_SHARE * sealed.tokens, most_unsealed_tokens(draft.settings)
    )
