"""Prints a constraints file that pins each dependency to the lowest version that is declared."""

import re
import tomllib
from pathlib import Path

PYPROJECT = Path(__file__).resolve().parents[1] / "pyproject.toml"


def main() -> None:
    """Turn each `name>=version` into a pin. `2.0` means 2.0.0, and takes any post-release of it."""
    project = tomllib.loads(PYPROJECT.read_text(encoding="utf-8"))["project"]
    for requirement in (*project["dependencies"], *project["optional-dependencies"]["dask"]):
        if bound := re.match(r"([\w-]+)>=([\d.]+)", requirement):
            release = [*bound[2].split("."), "0", "0"][: max(bound[2].count(".") + 1, 3)]
            print(f"{bound[1]}=={'.'.join(release)}.*")


if __name__ == "__main__":
    main()
