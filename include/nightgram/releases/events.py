"""An event's model as a named image: a recipe of one component, which every later release carries."""

import logging
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path

from nightgram import lm
from nightgram.core.names import slug
from nightgram.errors import InputError
from nightgram.hotwords.table import NameTable
from nightgram.releases import blobs, signing
from nightgram.releases.claims import Claim, claim
from nightgram.releases.component_names import Kind
from nightgram.releases.manifest import Blob, Manifest, component_path, names_path
from nightgram.releases.recipe import Recipe
from nightgram.releases.store import Store, manifest_key

log = logging.getLogger(__name__)


def event_images(manifest: Manifest) -> list[str]:
    return [
        name for name, recipe in manifest.recipes.items() if [*recipe.weights] == [Kind.EVENT.name_for(name)]
    ]


def check_name(name: str) -> None:
    if not name or slug(name) != name:
        raise InputError(f"{name!r} cannot name an image. Try {slug(name) or 'keynote'!r}.")


def check_publishable(store: Store, name: str) -> None:
    """Raises any error that publishing under this name would, so that it comes before the long work."""
    check_name(name)
    _check_free(_current(store, store.current()), name)


def publish_image(store: Store, name: str, model: Path, names: Path | None = None) -> Manifest:
    """Adds the model to the current release as a named image, which replaces any event image of that name.

    `names` is the table of the event's names.
    """
    check_publishable(store, name)
    model_path, table_path = _paths(name)
    with tempfile.TemporaryDirectory(prefix="nightgram-") as scratch:
        lm.save(lm.load(model), Path(scratch, "model.ngm"))
        packed = {model_path: blobs.pack(model_path, Path(scratch, "model.ngm"), Path(scratch, "packed"))}
        if names:
            table = NameTable.load(names).under(name)
            table.save(Path(scratch, "names.npz"))
            packed[table_path] = blobs.pack(table_path, Path(scratch, "names.npz"), Path(scratch, "names"))

        def add(manifest: Manifest) -> None:
            _check_free(manifest, name)
            manifest.recipes[name] = Recipe(weights={Kind.EVENT.name_for(name): 1})
            manifest.files.pop(table_path, None)
            manifest.files |= {path: file for path, (file, _) in packed.items()}

        return _revise(store, add, {file.stored: source for file, source in packed.values()})


def withdraw_image(store: Store, name: str) -> Manifest:
    def remove(manifest: Manifest) -> None:
        if name not in (images := event_images(manifest)):
            raise InputError(f"{name!r} is not an event's image. Those are: {', '.join(images) or 'none'}.")
        _remove(manifest, name)

    return _revise(store, remove, {})


def _paths(name: str) -> tuple[str, str]:
    """The paths in a release of an event's model and of its names."""
    return component_path(Kind.EVENT.name_for(name)), names_path(Kind.EVENT.name_for(name))


def _remove(manifest: Manifest, name: str) -> None:
    del manifest.recipes[name]
    manifest.files = {path: file for path, file in manifest.files.items() if path not in _paths(name)}


def carrying(store: Store) -> Store:
    """Returns a view of the store in which each new release gets the event images of the one before it."""
    return _Carrying(store.storage, store.signing_key, store.keys)


class _Carrying(Store):
    def commit(
        self, manifest: Manifest, mine: Claim, admit: Callable[[Manifest | None], Manifest | None] | None
    ) -> Manifest:
        def carry_and_admit(current: Manifest | None) -> Manifest | None:
            _carry(self, current, manifest)  # before each try, so that no image is lost to a race
            return admit(current) if admit else None

        return super().commit(manifest, mine, carry_and_admit)


def _carry(store: Store, current: Manifest | None, manifest: Manifest) -> None:
    for name in event_images(manifest):
        _remove(manifest, name)
    if current is None or not (names := event_images(current)):
        return
    if not _is_ours(store, current):
        log.warning("This key did not sign release %d, so its event images are left out.", current.number)
        return
    if current.fingerprint.holds_text_erased_from(manifest.fingerprint):
        log.warning("These event images may hold forgotten text, and are left out: %s.", ", ".join(names))
        return
    for name in names:
        if name in manifest.recipes:
            log.warning("A topic is now named %s, and replaces the event's image of that name.", name)
        else:
            manifest.recipes[name] = current.recipes[name]
            manifest.files |= {path: current.files[path] for path in _paths(name) if path in current.files}


def _check_free(manifest: Manifest, name: str) -> None:
    if name in manifest.recipes and name not in event_images(manifest):
        raise InputError(f"The nights publish an image named {name!r}. Choose another name.")


def _is_ours(store: Store, manifest: Manifest) -> bool:
    """Whether the release is signed just as this store would sign it: with its key, or not at all.

    Signing whatever lies in the store would let anyone who can write there borrow the key.
    """
    if not store.signing_key:
        return not store.is_signed(manifest.number)
    key, where = signing.private_key(store.signing_key).verify_key, manifest_key(manifest.number)
    try:
        return Manifest.decode(store.read(manifest.number), where, [key]) == manifest
    except signing.Untrusted:
        return False


def _current(store: Store, current: Manifest | None) -> Manifest:
    if current is None:
        raise InputError(f"{store.storage.location} has no release to hold an image. Run a night first.")
    if not _is_ours(store, current):
        raise InputError(f"Release {current.number} is not signed as store.signing_key would sign it.")
    return current


def _revise(store: Store, change: Callable[[Manifest], None], uploads: Mapping[Blob, Path]) -> Manifest:
    """Commits the current release with a change. If another gets in first, the change is made to that."""
    draft = _current(store, store.current()).model_copy(deep=True)

    def admit(current: Manifest | None) -> Manifest | None:
        for name, value in _current(store, current).model_copy(deep=True):
            setattr(draft, name, value)
        change(draft)
        return current if draft == current else None

    with claim(store.storage, "publish", (blob.key for blob in (*uploads, *draft.blobs))) as mine:
        store.upload(uploads)
        return store.commit(draft, mine, admit)
