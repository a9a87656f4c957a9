"""Chooses a city's time zone: the one that is given, or else the one that is stored."""

from pathlib import Path
from zoneinfo import ZoneInfo, available_timezones

from coldroute.argument_names import argument
from coldroute.errors import InputError, suggest
from coldroute.store import city, database, trips


def zone_to_keep(db: Path, name: str | None) -> ZoneInfo | None:
    """Return the zone that is asked for or stored, or None if there is neither."""
    try:
        asked = None if name is None else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        hint = suggest(
            name or "", available_timezones(), otherwise="Give one like Europe/Helsinki."
        )
        raise InputError(f"{argument('timezone')}: there is no zone '{name}'. {hint}") from None
    if database.is_blank(db):
        return asked
    with database.reading(db, needs="nothing") as connection:
        stored, is_in_use = city.load_zone(connection), trips.last_source(connection) > 0
    if asked and asked.key != stored.key and is_in_use:
        raise InputError(
            f"{db}: its trips or captures were read as local times in {stored.key}. "
            f"Leave {argument('timezone')} out, or use a new database for {asked.key}."
        )
    return asked or stored
