"""Makes names unique for formats that ignore case or limit their length."""

from collections.abc import Callable, Iterable


def distinct_names(
    names: Iterable[str],
    reserved: Iterable[str] = (),
    shorten: Callable[[str, int], str] | None = None,
) -> list[str]:
    """Add numbers to the names that would clash where case is ignored.

    `shorten(name, suffix_length)` must leave room for a suffix of that many characters.
    """
    taken, chosen = {name.casefold() for name in reserved}, []
    for name in names:
        for number in range(1, len(taken) + 2):
            suffix = f"_{number}" if number > 1 else ""
            candidate = ((shorten(name, len(suffix)) if shorten else name) or "field") + suffix
            if candidate.casefold() not in taken:
                break
        taken.add(candidate.casefold())
        chosen.append(candidate)
    return chosen
