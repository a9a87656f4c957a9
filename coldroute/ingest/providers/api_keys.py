"""Reads a service's API key from the environment, and redacts it from messages and logs."""

import logging
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import quote, quote_plus

from coldroute.errors import InputError

_URLLIB3_LOGGERS = ("urllib3.connectionpool", "urllib3.connection", "urllib3.response")


def key_variable(provider: str) -> str:
    """Name the environment variable that holds a provider's key."""
    return f"COLDROUTE_{provider.upper()}_KEY"


def read_key(provider: str) -> str:
    """Return the key from the environment."""
    variable = key_variable(provider)
    key = os.environ.get(variable, "").strip()
    if not key:
        raise InputError(f"{variable} is not set. Put your {provider} key in that variable.")
    if not re.fullmatch(r"[!-~]+", key):
        raise InputError(f"{variable} holds a space or a character that no key has. Set it again.")
    return key


def redact_key(text: str, key: str) -> str:
    """Replace the key with ***, whether it is plain, URL-encoded or escaped for JSON."""
    spellings = {key, quote(key), quote_plus(key), key.replace("/", "\\/")}
    return re.sub("|".join(map(re.escape, spellings)), "***", text, flags=re.IGNORECASE)


@contextmanager
def redacting_logs(key: str) -> Iterator[None]:
    """Redact the key from urllib3's log, which has each URL if debug logging is on."""

    def redact(record: logging.LogRecord) -> bool:
        record.msg, record.args = redact_key(record.getMessage(), key), None
        record.exc_info = None
        return True

    for name in _URLLIB3_LOGGERS:
        logging.getLogger(name).addFilter(redact)
    try:
        yield
    finally:
        for name in _URLLIB3_LOGGERS:
            logging.getLogger(name).removeFilter(redact)
