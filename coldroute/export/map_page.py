"""The map page: one file with a run's whole front, the roads around it, and the code to draw it."""

import base64
import gzip
import re
from functools import cache
from importlib.resources import files

from coldroute.export import templates
from coldroute.export.encoding import to_json
from coldroute.export.map_page_data import map_page_data
from coldroute.export.road_speeds import RoadSpeeds
from coldroute.model.results.run import Run

_SCRIPTS = ("data.js", "roads.js", "map.js", "front.js", "timeline.js", "panels.js", "main.js")
_OSM_TILES = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
"""Fetched only once the user turns on the web map."""


class MapPage:
    """A run's map page. Its data is encoded once, and it can be rendered open at any plan."""

    def __init__(self, run: Run, road_speeds: RoadSpeeds | None) -> None:
        self._run = run
        packed = gzip.compress(to_json(map_page_data(run, road_speeds)), compresslevel=4, mtime=0)
        self._data = base64.b64encode(packed).decode()

    def html(self, number: int, *, live: bool = False, tiles: str | None = None) -> str:
        """Return the page, open at plan `number`. A `live` one polls its server for new runs."""
        self._run.plan(number)
        return templates.render(
            "map_page.html",
            run=self._run,
            title=templates.title(self._run, number),
            settings={"plan": number, "live": live, "tiles": tiles or _OSM_TILES},
            data=self._data,
            **_assets(),
        )


@cache
def _assets() -> dict[str, str]:
    """Return the style sheets and scripts that the page embeds."""

    def read(package: str, path: str) -> str:
        return files(package).joinpath(path).read_text(encoding="utf-8")

    leaflet = re.sub(r"//# sourceMappingURL=.*", "", read("xstatic.pkg.leaflet", "data/leaflet.js"))
    styles = read("xstatic.pkg.leaflet", "data/leaflet.css"), read(__package__, "web/map_page.css")
    return {
        "style": "\n".join(styles),
        "libraries": f"{leaflet}\n{read('xstatic.pkg.d3', 'data/d3.js')}",
        "script": "\n".join(read(__package__, f"web/{name}") for name in _SCRIPTS),
    }
