"""One HTTP exchange, bounded in time and size. Nothing that it raises holds a URL."""

import time
from importlib.metadata import version
from typing import NamedTuple
from urllib.parse import urlsplit

import requests
import urllib3

from coldroute.errors import InputError
from coldroute.ingest.providers.interface import HttpRequest, RetryableError

_MAX_REPLY_BYTES = 20_000_000
_LOOPBACK = ("127.0.0.1", "localhost", "::1")
_USER_AGENT = f"Coldroute/{version('coldroute')} (delivery route planner)"


class HttpResponse(NamedTuple):
    """A reply's status, its body and its Retry-After header."""

    status: int
    body: bytes
    retry_after_s: float


def read_base_url(url: str, setting: str) -> str:
    """Validate a service's URL. The error names its setting, as the URL may hold a key."""
    try:
        parts = urlsplit(url)
        is_valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        requests.Request("GET", url).prepare()
    except ValueError:
        is_valid = False
    if not is_valid or parts.query or parts.fragment:
        raise InputError(f"{setting} is not a server's address. Write it as https://HOST[:PORT].")
    return url.rstrip("/")


def send_request(
    session: requests.Session,
    url: str,
    request: HttpRequest,
    timeout_s: float,
    *,
    max_bytes: int = _MAX_REPLY_BYTES,
    follow_redirects: bool = False,
) -> HttpResponse:
    """Send a request. By default no redirect is followed, as it would take a key elsewhere."""
    deadline = time.monotonic() + timeout_s
    session.trust_env = urlsplit(url).hostname not in _LOOPBACK  # A proxy cannot reach this host.
    try:
        with session.request(
            "GET" if request.body is None and request.form is None else "POST",
            url + request.path,
            params=dict(request.params),
            headers={"User-Agent": _USER_AGENT, **request.headers},
            data=request.form,
            json=request.body,  # type: ignore[arg-type]
            timeout=timeout_s,
            allow_redirects=follow_redirects,
            stream=True,
        ) as response:
            body = bytearray()
            while chunk := response.raw.read1(65_536, decode_content=True):
                body += chunk
                if time.monotonic() > deadline:
                    raise requests.Timeout
                if len(body) > max_bytes:
                    raise RetryableError("the reply is far too long")
            retry_after_s = _retry_after_s(response.headers.get("Retry-After", "0"))
            return HttpResponse(response.status_code, bytes(body), retry_after_s)
    except (requests.Timeout, urllib3.exceptions.TimeoutError):
        detail = f"no whole reply within {timeout_s:g} s"
    except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
        detail = f"the connection failed ({type(error).__name__})"
    raise RetryableError(detail)


def _retry_after_s(header: str) -> float:
    try:
        return urllib3.Retry().parse_retry_after(header)
    except urllib3.exceptions.InvalidHeader:
        return 0.0
