"""The ASGI application: its routers, its error responses and its check of the Host header."""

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
from coldroute.serve import ogc_endpoints, plan_endpoints, vroom_endpoint
from coldroute.serve.resource_cache import ResourceCache
from coldroute.serve.responses import ErrorBody
from coldroute.serve.snapshot_watcher import SnapshotWatcher


def create_app(watcher: SnapshotWatcher, *, tiles: str | None, local_only: bool) -> ASGIApp:
    """Build the application for one city."""

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        with watcher:  # uvicorn ends the process on SIGTERM before any outer block can tidy up.
            yield

    app = FastAPIOffline(
        title="Coldroute",
        description="One city's plans and road speeds, read-only, and a VROOM solver.",
        version=version("coldroute"),
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None},
        lifespan=lifespan,
        responses={"4XX": {"model": ErrorBody, "description": "Bad parameters, or no such thing"}},
    )
    app.state.resources = ResourceCache(watcher, tiles)
    app.include_router(plan_endpoints.router)
    app.include_router(ogc_endpoints.router)
    app.include_router(vroom_endpoint.router)
    for error_type in (HTTPException, RequestValidationError, ColdrouteError):
        app.add_exception_handler(error_type, _handle_error)
    return _HostCheckMiddleware(app, local_only=local_only)


def is_loopback(host: str) -> bool:
    """Return whether a name or an address can only mean this machine."""
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class _HostCheckMiddleware:
    """Treats HEAD as GET, and with `local_only` rejects a Host header that is not loopback.

    That stops DNS rebinding: another site can point its domain at 127.0.0.1, but the browser still
    sends that domain as the host.
    """

    def __init__(self, app: ASGIApp, *, local_only: bool) -> None:
        self._app, self._local_only = app, local_only

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        app = self._app
        if scope["type"] == "http":
            if self._local_only and not is_loopback(_host_name(scope)):
                app = _error_response(400, "This server answers only as localhost or 127.0.0.1.")
            if scope["method"] == "HEAD":
                scope = {**scope, "method": "GET"}  # uvicorn leaves the body out.
        await app(scope, receive, send)


def _host_name(scope: Scope) -> str:
    try:
        return urlsplit(f"//{Headers(scope=scope).get('host', 'localhost')}").hostname or ""
    except ValueError:
        return ""


async def _handle_error(_: Request, error: Exception) -> Response:
    """Turn an exception into a JSON error response."""
    if isinstance(error, HTTPException):
        return _error_response(error.status_code, error.detail, error.headers)
    if isinstance(error, RequestValidationError):
        messages = (
            f"There is no parameter '{invalid['loc'][-1]}'. /docs lists them."
            if invalid["type"] == "extra_forbidden"
            else f"{invalid['loc'][-1]}: {invalid['msg']}."
            for invalid in error.errors()
        )
        return _error_response(400, " ".join(messages))
    return _error_response(400 if isinstance(error, InputError) else 500, str(error))


def _error_response(
    status: int, description: str, headers: Mapping[str, str] | None = None
) -> Response:
    code = HTTPStatus(status).phrase.replace(" ", "")
    return JSONResponse(ErrorBody(code=code, description=description).model_dump(), status, headers)
