"""Loopback stand-ins for the four map services, modelled on their documentation.

They import nothing from Coldroute. Each enforces its service's limits, leaves traffic out unless
it is asked for, and misbehaves on request. The travel times come from a `world` and are invented.
"""

import datetime as dt
import json
import random
import re
import threading
import time
from collections import deque
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import product
from typing import NamedTuple
from urllib.parse import parse_qsl, urlsplit

from tests.support import GEOD

KEY = "s3cret/Key+0042"
FREE_FLOW_S = 77


def steady_world(origin, destination, moment):
    """Return (seconds, metres): 5 m/s, on roads that are longer eastwards than westwards."""
    metres = GEOD.inv(*origin, *destination)[2] * (1.5 if destination[0] > origin[0] else 1.2)
    return metres / 5, metres


class Asked(NamedTuple):
    origins: list
    destinations: list
    departure: float | None
    with_traffic: bool


class RejectedError(Exception):
    """Holds the kind of error to reply with."""


class StandIn:
    """`script` holds a fault, or None, for each of the next requests."""

    def __init__(self, world=steady_world, clock=time):
        self.world, self.clock = world, clock
        self.script, self.asked, self.times, self.bill = deque(), [], [], 0
        self.on_request = lambda: None
        self.hanging, self.closing = threading.Event(), threading.Event()
        self.server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self.server.standin = self
        self.url = f"http://127.0.0.1:{self.server.server_port}"
        threading.Thread(target=self.server.serve_forever, args=(0.01,), daemon=True).start()

    def close(self):
        self.closing.set()
        self.server.shutdown()
        self.server.server_close()

    @property
    def pairs(self):
        """Every (origin, destination, departure) that was answered, with repeats."""
        return [
            (origin, destination, asked.departure)
            for asked in self.asked
            for origin, destination in product(asked.origins, asked.destinations)
            if origin != destination
        ]

    def answer(self, method, path, query, headers, body, fault):
        try:
            if (method, path) != self.endpoint:
                return 404, {"error": "no such path"}
            asked = self.parse(query, headers, body)
            if asked.departure is not None and asked.departure < self.clock.time():
                raise RejectedError("invalid")
            if fault in ("key", "quota", "busy", "invalid"):
                raise RejectedError(fault)
        except RejectedError as rejected:
            return self.error(rejected.args[0], f"with key {KEY}")
        self.asked.append(asked)
        self.bill += self.price(len(asked.origins), len(asked.destinations))
        cells = []
        for (i, a), (j, b) in product(enumerate(asked.origins), enumerate(asked.destinations)):
            seconds, metres = self.world(a, b, asked.departure or self.clock.time())
            seconds = seconds if asked.with_traffic else FREE_FLOW_S
            cells.append([i, j, seconds, round(metres), None])
        victim = next((cell for cell in cells if cell[3]), cells[0])
        if fault == "partial":
            cells.remove(victim)
        elif fault == "negative":
            victim[2] = -5
        elif fault == "stray":
            cells.append([len(asked.origins), 0, 100, 1000, None])
        else:
            victim[4] = fault
        return 200, self.reply(cells, headers)

    def price(self, origins, destinations):
        return origins * destinations


def require(condition, kind="invalid"):
    if not condition:
        raise RejectedError(kind)


def number_pairs(text):
    require(re.fullmatch(r"(-?\d+(\.\d{1,6})?[,|]?)+", text))
    return [tuple(map(float, point.split(","))) for point in text.split("|")]


def epoch(text):
    return dt.datetime.fromisoformat(text).timestamp()


class Baidu(StandIn):
    endpoint = "GET", "/routematrix/v2/driving"

    def parse(self, query, headers, body):
        require(query.get("ak") == KEY, "key")
        require(query.get("output") == "json" and query.get("coord_type") == "wgs84")
        ends = [[p[::-1] for p in number_pairs(query[n])] for n in ("origins", "destinations")]
        require(len(ends[0]) * len(ends[1]) <= 50)
        require(all(abs(lat) <= 90 for _, lat in ends[0] + ends[1]))
        return Asked(*ends, None, query.get("tactics", "13") in ("10", "11", "12"))

    def error(self, kind, message):
        status = {"key": 200, "quota": 302, "busy": 401, "invalid": 2}[kind]
        return 200, {"status": status, "message": message}

    def reply(self, cells, headers):
        result = [
            {
                "distance": {"text": "", "value": 0 if fault else metres},
                "duration": {"text": "", "value": 0 if fault else round(seconds)},
            }
            for _, _, seconds, metres, fault in cells
        ]
        return {"status": 0, "message": "成功", "result": result}


class AMap(StandIn):
    """Its world is given GCJ-02 positions, as they were sent."""

    endpoint = "GET", "/v3/distance"

    def parse(self, query, headers, body):
        require(query.get("key") == KEY, "key")
        origins, destinations = number_pairs(query["origins"]), number_pairs(query["destination"])
        require(len(origins) <= 100 and len(destinations) == 1)
        return Asked(origins, destinations, None, query.get("type") == "1")

    def error(self, kind, message):
        code = {"key": "10001", "quota": "10003", "busy": "10021", "invalid": "20000"}[kind]
        return 200, {"status": "0", "info": message, "infocode": code}

    def reply(self, cells, headers):
        results = [
            {"origin_id": str(i + 1), "dest_id": str(j + 1), "distance": str(metres)}
            | {"duration": str(round(seconds))}
            | ({"info": "未知错误", "code": "1", "distance": []} if fault else {})
            for i, j, seconds, metres, fault in cells
        ]
        return {"status": "1", "info": "OK", "infocode": "10000", "results": results[::-1]}


class Google(StandIn):
    endpoint = "POST", "/distanceMatrix/v2:computeRouteMatrix"

    def parse(self, query, headers, body):
        require(headers.get("X-Goog-Api-Key") == KEY, "key")
        require(headers.get("X-Goog-FieldMask") and body.get("travelMode") == "DRIVE")
        points = [[w["waypoint"]["location"]["latLng"] for w in body[n]] for n in _SIDES]
        ends = [[(p["longitude"], p["latitude"]) for p in side] for side in points]
        mode = body.get("routingPreference", "TRAFFIC_UNAWARE")
        require(len(ends[0]) * len(ends[1]) <= (100 if mode.endswith("OPTIMAL") else 625))
        departure = epoch(body["departureTime"]) if "departureTime" in body else None
        return Asked(*ends, departure, mode != "TRAFFIC_UNAWARE")

    def error(self, kind, message):
        code, status, text = {
            "key": (400, "INVALID_ARGUMENT", "API key not valid"),
            "quota": (429, "RESOURCE_EXHAUSTED", "Quota exceeded"),
            "busy": (503, "UNAVAILABLE", "Try later"),
            "invalid": (400, "INVALID_ARGUMENT", "Invalid request"),
        }[kind]
        return code, [{"error": {"code": code, "status": status, "message": f"{text} {message}"}}]

    def reply(self, cells, headers):
        elements = []
        for i, j, seconds, metres, fault in cells:
            element = {"originIndex": i, "destinationIndex": j, "status": {}}
            if fault == "no_route":
                element["condition"] = "ROUTE_NOT_FOUND"
            elif fault == "cell_error":
                element["status"] = {"code": 13, "message": "Internal"}
            else:
                element |= {"condition": "ROUTE_EXISTS", "duration": f"{seconds:.3f}s"}
                element |= {"distanceMeters": metres} if metres else {}
            if fault == "no_traffic":
                element["fallbackInfo"] = {"routingMode": "FALLBACK_TRAFFIC_UNAWARE"}
            mask = headers["X-Goog-FieldMask"].split(",")
            elements.append({name: value for name, value in element.items() if name in mask})
        random.Random(0).shuffle(elements)
        return elements


class TomTom(StandIn):
    endpoint = "POST", "/routing/matrix/2"

    def parse(self, query, headers, body):
        require(query.get("key") == KEY, "key")
        ends = [
            [(p["point"]["longitude"], p["point"]["latitude"]) for p in body[n]] for n in _SIDES
        ]
        across_m = max(GEOD.inv(*ends[0][0], *point)[2] for point in ends[0] + ends[1])
        require(len(ends[0]) * len(ends[1]) <= (200 if across_m < 400_000 else 100))
        options = body.get("options", {})
        when, traffic = options.get("departAt", "any"), options.get("traffic", "historical")
        require((when, traffic) != ("any", "live"))
        if when in ("any", "now"):
            return Asked(*ends, None, traffic == "live")
        return Asked(*ends, epoch(when), True)

    def price(self, origins, destinations):
        both_large = origins > 5 and destinations > 5
        return 5 * max(origins, destinations) if both_large else origins * destinations

    def error(self, kind, message):
        status = {"key": 403, "quota": 429, "busy": 596, "invalid": 400}[kind]
        return status, {"detailedError": {"code": "Error", "message": message}}

    def reply(self, cells, headers):
        codes = {
            "no_route": "NO_ROUTE_FOUND",
            "cell_error": "CELL_TIMEOUT",
            "cell_quota": "OVER_TRANSACTION_LIMIT",
        }
        data = []
        for i, j, seconds, metres, fault in cells:
            error = {"code": "CELL_PROCESSING_ERROR", "innerError": {"code": codes.get(fault)}}
            summary = {"lengthInMeters": metres, "travelTimeInSeconds": round(seconds)}
            outcome = {"detailedError": error} if fault else {"routeSummary": summary}
            data.append({"originIndex": i, "destinationIndex": j, **outcome})
        return {"data": data, "statistics": {"totalCount": len(data)}}


_SIDES = ("origins", "destinations")
SERVICES = {"amap": AMap, "baidu": Baidu, "google": Google, "tomtom": TomTom}
GARBAGE = {
    "html": b"<html>Please log in</html>",
    "cut_json": b'{"status": 0, "result": [{"dist',
    "null": b"null",
    "other_json": b'{"hello": ["world"]}',
    "empty_list": b"[]",
    "binary": bytes(range(256)),
}


class _Handler(BaseHTTPRequestHandler):
    def serve(self):
        standin, url = self.server.standin, urlsplit(self.path)
        raw = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        standin.times.append(standin.clock.time())
        standin.on_request()
        fault = standin.script.popleft() if standin.script else None
        if fault == "hang":
            standin.hanging.set()
            standin.closing.wait()
        elif fault == "trickle":
            self.send(200, b"", {"Content-Length": 10_000})
            try:
                while not standin.closing.wait(0.02):
                    self.wfile.write(b" ")
            except OSError:
                pass
        elif fault == "cut_off":
            self.send(200, b"[", {"Content-Length": 10_000})
        elif isinstance(fault, tuple):
            self.send(*fault)
        elif fault in GARBAGE:
            self.send(200, GARBAGE[fault])
        elif fault != "drop":
            query, body = dict(parse_qsl(url.query)), json.loads(raw or "{}")
            status, reply = standin.answer(self.command, url.path, query, self.headers, body, fault)
            self.send(status, json.dumps(reply).encode())

    do_GET = do_POST = serve  # noqa: N815

    def send(self, status, body, headers=()):
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **dict(headers)}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass
