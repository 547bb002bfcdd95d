"""The form and the tasks that the `adapt` and `focus` DAGs share."""

from types import ModuleType
from typing import Any

from airflow.sdk import Asset, Param, get_current_context, task
from airflow.sdk.exceptions import AirflowSkipException
from nightgram_common import announce, announce_release, workspace


def choice(title: str, description: str, *values: str) -> Param:
    description += " Leave it empty for what nightgram.toml says."
    return Param(None, type=["null", "string"], enum=[None, *values], title=title, description=description)


def form(files: str, text: str) -> dict[str, Param]:
    return {
        "name": Param(
            "event",
            type="string",
            minLength=1,
            maxLength=60,
            pattern=r"^[^\x00-,./:-`{-\x7f]+$",  # of ASCII, only a to z, digits and hyphens
            title="Name",
            description="Names the result and its image, in lower case, such as monday-keynote.",
        ),
        "files": Param(
            None,
            type=["null", "array"],
            items={"type": "string"},
            title="Files",
            description=f"{files} One a line, by their paths within the workspace.",
        ),
        "text": Param(None, type=["null", "string"], format="multiline", title="Text", description=text),
        "base": Param(
            None,
            type=["null", "string"],
            title="Base",
            description="An ARPA or .ngm model within the workspace. Leave it empty for the general image.",
        ),
        "provider": choice("Search", "Where text is searched for.", "archive", "searxng", "brave"),
        "publish": Param(
            False, type="boolean", title="Publish", description="Whether hosts can pull it by its name."
        ),
    }


def stored() -> ModuleType:
    from nightgram.event import stored

    return stored


@task
def index() -> int:
    from nightgram.event.archive import open_archive

    with workspace() as ws:
        return open_archive(ws).document_count


@task
def search(mode: str) -> int:
    with workspace() as ws:
        return stored().search(ws, mode, get_current_context()["params"])


@task
def build(mode: str) -> str:
    with workspace() as ws:
        folder, result = stored().build(ws, mode, get_current_context()["params"])
        announce(f"{result.summary} The model and its report are in {ws.storage.where(folder)}.")
        return folder


@task
def publish(folder: str) -> int:
    params = get_current_context()["params"]
    if not params["publish"]:
        raise AirflowSkipException("The form did not ask to publish.")
    with workspace() as ws:
        release = stored().publish(ws, params["name"], folder)
        announce(f"Release {release} has the image {params['name']}.")
        announce_release(release, ws.store.release(release).date)
        return release


def road(mode: str, releases: Asset) -> None:
    folder: Any = build(mode)
    index() >> search(mode) >> folder
    publish.override(inlets=[releases], outlets=[releases])(folder)
