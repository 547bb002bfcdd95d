"""Checks that a workspace's nights can run. It changes nothing."""

from collections.abc import Iterator
from functools import partial

from nightgram.errors import NightgramError
from nightgram.operating.doctor import machine, publishing, settings, sources
from nightgram.operating.doctor.finding import Finding, guarded
from nightgram.workspace import Workspace


def examine(location: str, seconds: float | None) -> Iterator[Finding]:
    """Yields the findings of every check.

    Fetching the sources may take `seconds`; with None they are not fetched.
    """
    workspace = None
    try:
        workspace = Workspace.open(location)
    except NightgramError as error:
        advice = (
            "Put that right, and run `doctor` again: the sources, the store and the disk are not checked yet."
        )
        yield Finding("settings", "failure", str(error), advice)
    if workspace:
        checks = {
            "settings": partial(settings.check, workspace),
            "sources": partial(sources.check, workspace, seconds),
            "workspace": partial(publishing.check_workspace, workspace),
            "store": partial(publishing.check_store, workspace),
            "nights": partial(publishing.check_nights, workspace),
            "disk": partial(machine.check_disk, workspace),
        }
        for name, check in checks.items():
            yield from guarded(name, check, "Check its address or path, the network, and this user's rights.")
    yield from machine.check_software(workspace.settings if workspace else None)
