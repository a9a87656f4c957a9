"""GPX for satnavs, and KML for Google Earth."""

import datetime as dt
import html
import re
from collections.abc import Iterable, Mapping
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from coldroute.export.field_names import distinct_names
from coldroute.model.results.colours import vehicle_colours
from coldroute.model.results.layers import ColumnType, Layer
from coldroute.model.results.plan_features import Json
from coldroute.model.results.run import TimedPause, TimedPlan

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_KML_TYPES = {ColumnType.INTEGER: "int", ColumnType.REAL: "double", ColumnType.BOOLEAN: "bool"}


def to_gpx(layers: Mapping[str, Layer], title: str, plan: TimedPlan) -> bytes:
    """Return GPX: a waypoint for each order, and a route and a track for each vehicle."""
    root = Element("gpx", xmlns="http://www.topografix.com/GPX/1/1", version="1.1")
    root.attrib |= {"creator": "Coldroute", "xmlns:coldroute": "urn:coldroute:gpx:1"}
    stops, routes, left = ([*layers[name].features()] for name in ("stops", "routes", "unassigned"))
    lost = ", ".join(each["properties"]["order_id"] for each in left if not each["geometry"])
    notes = layers["routes"].credit, lost and f"Unassigned, with no position: {lost}"
    _children(SubElement(root, "metadata"), name=title, desc=". ".join(filter(None, notes)))
    for kind, features in (("stop", stops), ("unassigned", left)):
        for feature in (each for each in features if each["geometry"]):
            _extensions(_waypoint(root, "wpt", feature, kind), feature["properties"])
    for route in routes:
        vehicle, line = route["properties"]["vehicle"], route["geometry"]["coordinates"]
        element = _children(SubElement(root, "rte"), name=vehicle)
        _children(_point(element, "rtept", line[0]), time=_utc(route, "departure"), name="Start")
        pauses = plan.routes[vehicle].pauses
        _depot_visits(element, pauses, after=0)
        for stop in (stop for stop in stops if stop["properties"]["vehicle"] == vehicle):
            _waypoint(element, "rtept", stop, "stop")
            _depot_visits(element, pauses, after=stop["properties"]["sequence"])
        _children(_point(element, "rtept", line[-1]), time=_utc(route, "return"), name="End")
    for route in routes:
        track = _children(SubElement(root, "trk"), name=route["properties"]["vehicle"])
        _extensions(track, route["properties"])
        segment = SubElement(track, "trkseg")
        for position in route["geometry"]["coordinates"]:
            _point(segment, "trkpt", position)
    return _encode(root)


def to_kml(layers: Mapping[str, Layer], title: str) -> bytes:
    """Return KML with a folder for each layer, in the vehicles' colours."""
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    credit = html.escape(layers["routes"].credit)
    document = _children(SubElement(root, "Document"), name=title, description=credit)
    colours = vehicle_colours(layers["routes"].columns["vehicle"])
    for colour in dict.fromkeys([*colours.values(), "#ff0000"]):
        _style(document, colour)
    for layer in layers.values():
        schema = SubElement(document, "Schema", name=layer.name, id=f"{layer.name}-fields")
        for name, kind in layer.kinds.items():
            SubElement(schema, "SimpleField", name=name, type=_KML_TYPES.get(kind, "string"))
    for layer in layers.values():
        visible = int(layer.name != "legs")  # They lie under the routes.
        folder = _children(SubElement(document, "Folder"), name=layer.name, visibility=visible)
        for feature in layer.features():
            colour = colours.get(feature["properties"].get("vehicle"), "#ff0000")
            _placemark(folder, layer.name, feature, colour, visible)
    return _encode(root)


def _waypoint(parent: Element, tag: str, feature: Json, kind: str) -> Element:
    order = feature["properties"]
    served = kind == "stop"
    return _children(
        _point(parent, tag, feature["geometry"]["coordinates"]),
        time=_utc(feature, "arrival") if served else None,
        name=order["name"] or order["order_id"],
        cmt=order["order_id"],
        desc=f"{order['vehicle']}, stop {order['sequence']}" if served else order["reason"],
        type=kind,
    )


def _depot_visits(route: Element, pauses: Iterable[TimedPause], after: int) -> None:
    """Add a route point for each reload or wait at a depot that follows so many stops."""
    for pause in pauses:
        if pause.depot and pause.after == after:
            _children(
                _point(route, "rtept", [pause.lon, pause.lat]),
                time=f"{pause.start.astimezone(dt.UTC):%FT%TZ}",
                name=f"{pause.kind.capitalize()} at {pause.depot}",
                type=pause.kind,
            )


def _point(parent: Element, tag: str, position: list[float]) -> Element:
    return SubElement(parent, tag, lat=f"{position[1]:.7f}", lon=f"{position[0]:.7f}")


def _utc(feature: Json, name: str) -> str:
    return f"{dt.datetime.fromisoformat(feature['properties'][name]).astimezone(dt.UTC):%FT%TZ}"


def _extensions(parent: Element, properties: Json) -> None:
    plain = (re.sub(r"^(?=\d)|\W", "_", name, flags=re.ASCII) for name in properties)
    tags = (f"coldroute:{name}" for name in distinct_names(plain))
    _children(SubElement(parent, "extensions"), **dict(zip(tags, properties.values(), strict=True)))


def _style(document: Element, colour: str) -> None:
    style = SubElement(document, "Style", id=f"c{colour[1:]}")
    opaque_bgr = f"ff{colour[5:7]}{colour[3:5]}{colour[1:3]}"
    _children(SubElement(style, "IconStyle"), color=opaque_bgr)
    _children(SubElement(style, "LineStyle"), color=opaque_bgr, width=3)
    # A balloon is HTML. The default one would show names and data unescaped.
    _children(SubElement(style, "BalloonStyle"), text="$[description]")


def _placemark(folder: Element, layer: str, feature: Json, colour: str, visible: int) -> None:
    known = {name: value for name, value in feature["properties"].items() if value is not None}
    label = known.get("name") or known.get("order_id") or known.get("vehicle")
    lines = (html.escape(f"{name}: {value}") for name, value in known.items() if value != "")
    placemark = _children(
        SubElement(folder, "Placemark"),
        name=label,
        visibility=visible,
        description="<br>".join(lines),
        styleUrl=f"#c{colour[1:]}",
    )
    extended = SubElement(placemark, "ExtendedData")
    data = SubElement(extended, "SchemaData", schemaUrl=f"#{layer}-fields")
    for name, value in known.items():
        SubElement(data, "SimpleData", name=name).text = _text(value)
    if not feature["geometry"]:
        return
    kind, points = feature["geometry"]["type"], feature["geometry"]["coordinates"]
    _children(
        SubElement(placemark, kind),
        tessellate=None if kind == "Point" else 1,
        coordinates=" ".join(f"{x},{y}" for x, y in ([points] if kind == "Point" else points)),
    )


def _children(parent: Element, /, **texts: object) -> Element:
    """Add a child element for each value that is not None, and return the parent."""
    for tag, value in texts.items():
        if value is not None:
            SubElement(parent, tag).text = _text(value)
    return parent


def _text(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def _encode(root: Element) -> bytes:
    indent(root, " ")
    body = _NOT_XML.sub(" ", tostring(root, encoding="unicode"))
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{body}\n'.encode()
