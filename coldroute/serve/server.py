"""Runs the application in uvicorn, until it is stopped."""

import logging
import re
import socket
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import uvicorn

from coldroute.errors import ColdrouteError, InputError
from coldroute.serve.app import create_app, is_loopback
from coldroute.serve.snapshot_watcher import SnapshotWatcher

_log = logging.getLogger(__name__)


def run_server(
    db: Path, *, host: str, port: int, tiles: str | None, announce: Callable[[str], None]
) -> None:
    """Serve a city. `announce` is called with the URL once the port is listening."""
    if tiles is not None and not re.match(r"https?://(?=.*\{z\})(?=.*\{x\})(?=.*\{-?y\})", tiles):
        raise InputError(
            f"--tiles '{tiles}' cannot be read. Give https://HOST/{{z}}/{{x}}/{{y}}.png"
        )
    if not is_loopback(host):
        _log.warning(
            "--host %s opens the server beyond this machine. It has no password and no "
            "encryption, so whoever can reach it can read every order, address and plan.",
            host,
        )
    with SnapshotWatcher(db) as watcher, _listen(host, port) as listener:
        app = create_app(watcher, tiles=tiles, local_only=is_loopback(host))
        server = uvicorn.Server(
            uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=3)
        )
        with suppress(KeyboardInterrupt):
            announce(f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}")
            server.run([listener])


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        raise ColdrouteError(
            f"Cannot listen on {host}, port {port}: {error.strerror}. Change --port or --host."
        ) from None
    # Connections inherit this. Without it, each small reply waits 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
