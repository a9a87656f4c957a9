"""The events that revise a planned day. Times are local, in seconds from 00:00."""

import json
from dataclasses import asdict, dataclass, field, replace
from typing import Self

from coldroute.model.inputs.deliveries import Delivery

KINDS = ("done", "cancel", "add", "breakdown", "late", "slow", "close")
"""Events at one time are applied in this order."""
ON_THE_ROADS = ("slow", "close")


@dataclass(frozen=True, kw_only=True)
class Event:
    """One event. Two that are equal are the same event, reported twice."""

    time_s: float
    kind: str
    event_id: str = ""
    vehicle: str = ""
    order_id: str = ""
    order: Delivery | None = None
    minutes: float | None = None
    """How late a vehicle is, or how long roads are affected. None is the rest of the day."""
    factor: float = 0.0
    """The share of their speed that the roads keep."""
    way_ids: tuple[int, ...] = ()
    box: tuple[float, ...] = ()
    """West, south, east and north."""
    circle: tuple[float, ...] = ()
    """Longitude, latitude and radius in metres."""
    address: str = ""
    """The circle's centre, if that was given as an address."""
    leg: tuple[str, ...] = ()
    """The ids of the orders that it runs from and to. Either may be empty."""

    line: int = field(default=0, compare=False)
    path: tuple[tuple[float, float], ...] = field(default=(), compare=False)
    """The streets that its leg ran along when it happened."""
    ready_at: float | None = field(default=None, compare=False)
    """The hour before which a late vehicle, which had not left yet, cannot leave."""

    @property
    def key(self) -> str:
        """A text that is the same for equal events, wherever their addresses were found."""
        order = self.order and replace(self.order, address="", match=None)
        if order and self.order and self.order.match:
            order = replace(order, lon=None, lat=None)
        circle = self.circle[2:] if self.address else self.circle
        return replace(self, order=order, circle=circle, line=0, path=(), ready_at=None).to_json()

    def to_json(self) -> str:
        """Serialise it for a revision's history."""
        order = self.order and replace(
            self.order,
            line=0,
            other_columns={name: text for name, text in self.order.other_columns.items() if text},
        )
        return json.dumps(asdict(replace(self, order=order, line=0)), sort_keys=True)

    @classmethod
    def from_json(cls, text: str) -> Self:
        """Parse what `to_json` wrote."""
        record = json.loads(text)
        record |= {name: tuple(record[name]) for name in ("way_ids", "box", "circle", "leg")}
        record["path"] = tuple(map(tuple, record["path"]))
        return cls(**record | {"order": record["order"] and Delivery.from_json(record["order"])})

    def describe(self) -> str:
        """Return a sentence that describes it."""
        span = "for the rest of the day" if self.minutes is None else f"for {self.minutes:g} min"
        what = {
            "done": f"{self.order_id} is done",
            "cancel": f"{self.order_id} is cancelled",
            "add": f"{self.order_id} is added",
            "breakdown": f"{self.vehicle} has broken down",
            "late": f"{self.vehicle} is {self.minutes or 0:g} min late",
            "slow": f"{self._roads()} slowed to {self.factor:.0%} of the usual speed {span}",
            "close": f"{self._roads()} closed {span}",
        }[self.kind]
        hour, minute = divmod(int(self.time_s // 60), 60)
        return f"{hour % 24:02}:{minute:02}: {what}."

    def _roads(self) -> str:
        if self.way_ids:
            listed = ", ".join(map(str, self.way_ids))
            return f"ways {listed} are" if len(self.way_ids) > 1 else f"way {listed} is"
        if self.leg:
            ends = (
                f"{word} {end}" for word, end in zip(("from", "to"), self.leg, strict=True) if end
            )
            return f"the leg {' '.join(ends)} is"
        if self.address:
            return f"the roads within {self.circle[2]:g} m of {self.address} are"
        if self.circle:
            return "the roads within {2:g} m of {0:.5f}, {1:.5f} are".format(*self.circle)
        return f"the roads in {', '.join(f'{edge:.5f}' for edge in self.box)} are"
