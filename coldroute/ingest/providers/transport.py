"""One HTTP exchange, bounded in time and size. Nothing that it raises holds a URL."""

import time
from typing import NamedTuple
from urllib.parse import urlsplit

import requests
import urllib3

from coldroute.argument_names import argument
from coldroute.errors import InputError
from coldroute.ingest.providers.base import BusyError, Request

_LARGEST_REPLY_BYTES = 20_000_000
_LOOPBACK = ("127.0.0.1", "localhost", "::1")


class Response(NamedTuple):
    """What came back."""

    status: int
    text: str
    retry_after_s: float


def read_base_url(url: str) -> str:
    """Check the address of a service. It is not repeated in the error, lest it hold a key."""
    try:
        parts = urlsplit(url)
        is_good = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        requests.Request("GET", url).prepare()
    except ValueError:
        is_good = False
    if not is_good or parts.query or parts.fragment:
        raise InputError(
            f"{argument('base_url')} is not a server's address. Write it as https://HOST[:PORT]."
        )
    return url.rstrip("/")


def exchange(session: requests.Session, url: str, request: Request, timeout_s: float) -> Response:
    """Send a request. Redirects are not followed, as they would take the key elsewhere."""
    deadline = time.monotonic() + timeout_s
    session.trust_env = urlsplit(url).hostname not in _LOOPBACK  # A proxy cannot reach this host.
    try:
        with session.request(
            "GET" if request.body is None else "POST",
            url + request.path,
            params=dict(request.query),
            headers=dict(request.headers),
            json=request.body,  # type: ignore[arg-type]
            timeout=timeout_s,
            allow_redirects=False,
            stream=True,
        ) as response:
            body = bytearray()
            while chunk := response.raw.read1(65_536, decode_content=True):
                body += chunk
                if time.monotonic() > deadline:
                    raise requests.Timeout
                if len(body) > _LARGEST_REPLY_BYTES:
                    raise BusyError("the reply is far too long")
            retry_after_s = _retry_after_s(response.headers.get("Retry-After", "0"))
            return Response(response.status_code, body.decode(errors="replace"), retry_after_s)
    except (requests.Timeout, urllib3.exceptions.TimeoutError):
        detail = f"no whole reply within {timeout_s:g} s"
    except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
        detail = f"the connection failed ({type(error).__name__})"
    raise BusyError(detail)


def _retry_after_s(header: str) -> float:
    try:
        return urllib3.Retry().parse_retry_after(header)
    except urllib3.exceptions.InvalidHeader:
        return 0.0
