"""A service's key: where it comes from, and how it is kept out of everything that is shown."""

import logging
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import quote, quote_plus

from coldroute.errors import InputError

_LOGGERS_OF_URLS = ("urllib3.connectionpool", "urllib3.connection", "urllib3.response")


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


def without_key(text: str, key: str) -> str:
    """Blank the key out, as it is and as a URL or JSON would spell it."""
    spellings = {key, quote(key), quote_plus(key), key.replace("/", "\\/")}
    return re.sub("|".join(map(re.escape, spellings)), "***", text, flags=re.IGNORECASE)


@contextmanager
def kept_out_of_logs(key: str) -> Iterator[None]:
    """Censor urllib3, which logs each URL for any program that turns on debug logging."""

    def censor(record: logging.LogRecord) -> bool:
        record.msg, record.args = without_key(record.getMessage(), key), None
        record.exc_info = None
        return True

    for name in _LOGGERS_OF_URLS:
        logging.getLogger(name).addFilter(censor)
    try:
        yield
    finally:
        for name in _LOGGERS_OF_URLS:
            logging.getLogger(name).removeFilter(censor)
