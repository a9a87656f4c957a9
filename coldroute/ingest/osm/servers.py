"""Sends requests to Overpass and Nominatim, and waits while they are busy."""

import logging
import re
import time
from dataclasses import dataclass

import requests

from coldroute.errors import ColdrouteError
from coldroute.ingest.providers.interface import HttpRequest, RetryableError
from coldroute.ingest.providers.transport import send_request

_log = logging.getLogger(__name__)
_MAX_REPLY_BYTES = 1_000_000_000
_BUSY_STATUSES = (429, 502, 503, 504)
_RETRY_WAITS_S = (15.0, 30.0, 60.0)
_MAX_RETRY_AFTER_S = 300.0


@dataclass(frozen=True, kw_only=True)
class Server:
    """One of OpenStreetMap's services."""

    name: str
    url: str
    timeout_s: float
    advice: str
    """What to do if it fails."""

    def fetch(self, request: HttpRequest) -> bytes:
        """Return the body of a reply. While the server is busy, warn and try a few more times."""
        waits_s = list(_RETRY_WAITS_S)
        while True:
            try:
                with requests.Session() as session:
                    response = send_request(
                        session,
                        self.url,
                        request,
                        self.timeout_s,
                        max_bytes=_MAX_REPLY_BYTES,
                        follow_redirects=True,
                    )
            except RetryableError as error:
                raise self.failure(str(error)) from None
            if response.status == 200:
                return response.body
            status = f"HTTP {response.status}"
            if response.status not in _BUSY_STATUSES or not waits_s:
                raise self.failure(f"{status}: {plain_text(response.body)}")
            wait_s = max(waits_s.pop(0), response.retry_after_s)
            if wait_s > _MAX_RETRY_AFTER_S:
                raise self.failure(f"{status}: it asks for a wait of {wait_s / 60:.0f} min")
            _log.warning("%s is busy (%s). Trying again in %.0f s.", self.name, status, wait_s)
            time.sleep(wait_s)

    def failure(self, detail: str) -> ColdrouteError:
        """Return the error for a download that failed."""
        return ColdrouteError(f"The download from {self.name} failed ({detail}). {self.advice}")


def plain_text(reply: bytes) -> str:
    """Return a short quotation of a reply without its markup, from its error if it names one."""
    text = " ".join(re.sub(r"<[^>]*>?", " ", reply[:4000].decode(errors="replace")).split())
    return text[max(text.find("Error :"), 0) :][:200] or "no text"
