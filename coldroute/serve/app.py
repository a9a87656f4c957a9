"""The application: its routes, its errors, and whom it answers."""

from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from http import HTTPStatus
from importlib.metadata import version
from ipaddress import ip_address
from urllib.parse import urlsplit

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi_offline import FastAPIOffline
from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Receive, Scope, Send

from coldroute.errors import ColdrouteError, InputError
from coldroute.serve import ogc, plans
from coldroute.serve.catalogue import Catalogue
from coldroute.serve.replies import Refusal
from coldroute.serve.snapshot_watcher import SnapshotWatcher


def create_app(follower: SnapshotWatcher, *, tiles: str | None, local_only: bool) -> ASGIApp:
    """Build the application for one city."""

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        with follower:  # uvicorn ends the process on SIGTERM before any outer block can tidy up.
            yield

    app = FastAPIOffline(
        title="Coldroute",
        description="One city's plans and road speeds, read-only.",
        version=version("coldroute"),
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None},
        lifespan=lifespan,
        responses={"4XX": {"model": Refusal, "description": "Bad parameters, or no such thing"}},
    )
    app.state.catalogue = Catalogue(follower, tiles)
    app.include_router(plans.router)
    app.include_router(ogc.router)
    for kind in (HTTPException, RequestValidationError, ColdrouteError):
        app.add_exception_handler(kind, _explain)
    return _Door(app, local_only=local_only)


def is_loopback(host: str) -> bool:
    """Return whether a name or an address can only mean this machine."""
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class _Door:
    """Lets HEAD through as GET, and keeps other sites' pages away from a server on loopback.

    Such a page can point its own domain at 127.0.0.1, but the browser still sends that domain.
    """

    def __init__(self, app: ASGIApp, *, local_only: bool) -> None:
        self._app, self._local_only = app, local_only

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        app = self._app
        if scope["type"] == "http":
            if self._local_only and not is_loopback(_host_name(scope)):
                app = _refusal(400, "This server answers only as localhost or 127.0.0.1.")
            if scope["method"] == "HEAD":
                scope = {**scope, "method": "GET"}  # uvicorn leaves the body out.
        await app(scope, receive, send)


def _host_name(scope: Scope) -> str:
    try:
        return urlsplit(f"//{Headers(scope=scope).get('host', 'localhost')}").hostname or ""
    except ValueError:
        return ""


async def _explain(_: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return _refusal(error.status_code, error.detail, error.headers)
    if isinstance(error, RequestValidationError):
        faults = (
            f"There is no parameter '{fault['loc'][-1]}'. /docs lists them."
            if fault["type"] == "extra_forbidden"
            else f"{fault['loc'][-1]}: {fault['msg']}."
            for fault in error.errors()
        )
        return _refusal(400, " ".join(faults))
    return _refusal(400 if isinstance(error, InputError) else 500, str(error))


def _refusal(status: int, description: str, headers: Mapping[str, str] | None = None) -> Response:
    code = HTTPStatus(status).phrase.replace(" ", "")
    return JSONResponse(Refusal(code=code, description=description).model_dump(), status, headers)
