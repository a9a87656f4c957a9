"""Makes names unique for formats that ignore case or limit their length."""

from collections.abc import Callable, Iterable


def distinct_names(
    names: Iterable[str], reserved: Iterable[str] = (), fit: Callable[[str, int], str] | None = None
) -> list[str]:
    """Add numbers to the names that would clash where case is ignored.

    `fit` shortens a name so as to leave room for so many more characters.
    """
    taken, chosen = {name.casefold() for name in reserved}, []
    for name in names:
        for number in range(1, len(taken) + 2):
            ending = f"_{number}" if number > 1 else ""
            candidate = ((fit(name, len(ending)) if fit else name) or "field") + ending
            if candidate.casefold() not in taken:
                break
        taken.add(candidate.casefold())
        chosen.append(candidate)
    return chosen
