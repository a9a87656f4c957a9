"""Clients of map services' travel-time matrix APIs, with one module for each service."""

from coldroute.argument_names import argument
from coldroute.errors import InputError, suggest
from coldroute.ingest.providers.amap import AMap
from coldroute.ingest.providers.baidu import Baidu
from coldroute.ingest.providers.google import Google
from coldroute.ingest.providers.interface import Provider
from coldroute.ingest.providers.tomtom import TomTom

PROVIDERS = {provider.name: provider for provider in (AMap(), Baidu(), Google(), TomTom())}


def find_provider(name: str) -> Provider:
    """Look a provider up by its name."""
    if name.casefold() not in PROVIDERS:
        raise InputError(f"There is no {argument('provider')} '{name}'. {suggest(name, PROVIDERS)}")
    return PROVIDERS[name.casefold()]
