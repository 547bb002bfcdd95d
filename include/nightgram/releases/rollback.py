"""Going back to an earlier release, and letting the nights go on afterwards."""

import logging
from contextlib import suppress

from nightgram.errors import InputError, StorageError
from nightgram.releases import blobs, signing
from nightgram.releases.claims import claim
from nightgram.releases.manifest import Expired, Manifest
from nightgram.releases.store import Store, manifest_key

log = logging.getLogger(__name__)


def rollback(store: Store, number: int | None = None, trust: bool = False) -> Manifest:
    """Publishes an earlier release again, by default the one before the models now in use.

    The new release is held: no night replaces it until `resume`. With `trust`, it signs a release
    that the store's key did not sign.
    """
    numbers = store.numbers()
    if not numbers:
        raise InputError(f"{store.storage.location} holds no release.")
    number = _previous(store) if number is None else number
    earlier = _vouched(store, number, trust)
    if not store.signing_key and store.is_signed(numbers[0]):
        raise InputError(
            f"Release {numbers[0]} is signed, so hosts may refuse a rollback that is not. "
            "Run this in the workspace, or give --signing-key."
        )
    if earlier.was_mixed_otherwise:
        log.warning(
            "Release %d was mixed by another method than this nightgram's. A host at this version may fail to "
            "pull it, unless it still keeps it.",
            number,
        )
    with claim(store.storage, "publish", (blob.key for blob in earlier.blobs)) as mine:
        try:
            blobs.in_parallel(lambda blob: blobs.check(store.storage, blob), earlier.blobs)
        except StorageError as error:
            raise StorageError(f"Release {number} cannot be restored: {error}") from error
        restored = earlier.model_copy(update={"restores": earlier.restores or number, "held": True})
        return store.commit(restored, mine, None)


def resume(store: Store) -> Manifest | None:
    """Publishes the held release again without its hold. Returns None if there is no hold."""
    current = store.current()
    if current is None or not current.held:
        return None
    held = _vouched(store, current.number, trust=False)
    if not store.signing_key and store.is_signed(held.number):
        raise InputError(
            f"Release {held.number} is signed. Run this in the workspace, or give --signing-key."
        )

    def unchanged(latest: Manifest | None) -> None:
        if latest != held:
            raise InputError("The store changed just now. Look at `nightgram releases`, and try again.")

    with claim(store.storage, "publish", (blob.key for blob in held.blobs)) as mine:
        return store.commit(held.model_copy(update={"held": False}), mine, unchanged)


def _previous(store: Store) -> int:
    numbers = store.numbers()
    origin = numbers[0]
    with suppress(StorageError):  # a damaged manifest is a good reason to roll back
        origin = store.release(origin).restores or origin
    for number in numbers:
        if number < origin:
            with suppress(Expired):
                return store.release(number).number
    raise InputError(f"{store.storage.location} has no release before {origin} to go back to.")


def _vouched(store: Store, number: int, trust: bool) -> Manifest:
    """Reads a release that is about to be signed again. Without `trust`, the same key must have signed it.

    Signing whatever lies in the store would let anyone who can write there borrow the key.
    """
    data = store.read(number)
    manifest = store.decode(number, data)
    if store.signing_key and not trust:
        key = signing.private_key(store.signing_key).verify_key
        try:
            Manifest.decode(data, store.storage.where(manifest_key(number)), [key])
        except signing.Untrusted:
            raise signing.Untrusted(
                f"This key did not sign release {number}. If you know the release to be yours, "
                f"`nightgram rollback {number} --trust` signs it."
            ) from None
    return manifest
