"""The nightgram page in Airflow's UI. Every task loads this file, so the page is imported on its first visit."""

import json
import logging
from functools import cache
from typing import TYPE_CHECKING, Annotated, Any
from urllib.parse import quote, urlsplit

from airflow.configuration import conf
from airflow.plugins_manager import AirflowPlugin

if TYPE_CHECKING:
    from airflow.api_fastapi.auth.managers.base_auth_manager import ResourceMethod
    from fastapi import FastAPI
    from nightgram.deploy.workspaces import Deployed
    from nightgram.releases.manifest import Manifest

ROOT = urlsplit(conf.get("api", "base_url", fallback="")).path.rstrip("/") + "/"
MOON = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 24 24">'
    '<path fill="#7c86d8" d="M10 2a10 10 0 1 0 12 12A8.6 8.6 0 0 1 10 2z"/></svg>'
)
log = logging.getLogger(__name__)


class Visitor:
    """A logged-in user, whose rights on a workspace are those that they have on the runs of its `nightly`."""

    def __init__(self, user: Any) -> None:
        self.user, self.name = user, user.get_id()

    def may_read(self, place: "Deployed") -> bool:
        return self._may("GET", place)

    def may_publish(self, place: "Deployed") -> bool:
        return self._may("POST", place)

    def _may(self, method: "ResourceMethod", place: "Deployed") -> bool:
        from airflow.api_fastapi.app import get_auth_manager
        from airflow.api_fastapi.auth.managers.models.resource_details import DagAccessEntity, DagDetails
        from airflow.models import DagModel

        dag = place.named("nightly")
        details = DagDetails(id=dag, team_name=DagModel.get_team_name(dag))
        return get_auth_manager().is_authorized_dag(
            method=method, access_entity=DagAccessEntity.RUN, details=details, user=self.user
        )

    def published(self, place: "Deployed", action: str, release: "Manifest") -> None:
        """Records a rollback or a resumption in the audit log, and triggers the DAGs that wait for a release."""
        from airflow.assets.manager import asset_manager
        from airflow.models import Log
        from airflow.models.asset import AssetModel
        from airflow.utils.session import create_session
        from sqlalchemy import select

        event, dag = place.event(release.number, release.date), place.named("nightly")
        try:
            with create_session() as session:
                extra = json.dumps({**event, "restores": release.restores})
                session.add(Log(f"nightgram_{action}", owner=self.user.get_name(), extra=extra, dag_id=dag))
                if asset := session.scalar(select(AssetModel).where(AssetModel.name == place.asset)):
                    asset_manager.register_asset_change(asset=asset, extra=event, session=session)
        except Exception:  # the release stands, so the page must not say that it failed
            log.exception("Airflow was not told of release %d.", release.number)


@cache
def routes() -> "FastAPI":
    from airflow.api_fastapi.auth.tokens import get_signing_key
    from airflow.api_fastapi.core_api.security import get_user
    from fastapi import Depends
    from nightgram.deploy.web import create_app

    def identify(user: Annotated[Any, Depends(get_user)]) -> Visitor:
        return Visitor(user)

    return create_app(identify, get_signing_key("api", "secret_key"), ROOT)


async def page(scope: Any, receive: Any, send: Any) -> None:
    from starlette.concurrency import run_in_threadpool

    app = await run_in_threadpool(routes)  # importing the page must not hold up the tasks' heartbeats
    await app(scope, receive, send)


class Nightgram(AirflowPlugin):
    name = "nightgram"
    fastapi_apps = [{"name": "nightgram", "app": page, "url_prefix": "/nightgram"}]  # noqa: RUF012
    external_views = [  # noqa: RUF012
        {
            "name": "nightgram",
            "href": f"{ROOT}nightgram/",
            "url_route": "nightgram",
            "destination": "nav",
            "nav_top_level": True,
            "icon": f"data:image/svg+xml,{quote(MOON)}",
        }
    ]
