"""The keys of a fleet file, with their types and defaults."""

import datetime as dt
from typing import Annotated, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from coldroute.ingest.tables.cells import read_clock_s
from coldroute.model.clock import DAY_S
from coldroute.model.inputs.fleet import Fleet
from coldroute.model.problem.definition import DEMAND, Product, VehicleType
from coldroute.model.problem.driver_rules import MAX_BREAKS


def _clock_s(value: object) -> float:
    return read_clock_s(value.isoformat() if isinstance(value, dt.time) else str(value))


_Clock = Annotated[float, BeforeValidator(_clock_s)]
_NonNegative = Annotated[float, Field(ge=0)]
_Positive = Annotated[float, Field(gt=0)]
_Count = Annotated[int, Field(ge=1)]
_Name = Annotated[str, Field(min_length=1)]
_Names = Annotated[tuple[str, ...], BeforeValidator(lambda v: [v] if isinstance(v, str) else v)]
_LOWER_CASE = BeforeValidator(lambda v: v.lower() if isinstance(v, str) else v)
_CompartmentCapacities = Annotated[
    dict[_Name, _NonNegative], BeforeValidator(lambda v: v if isinstance(v, dict) else {DEMAND: v})
]


class Section(BaseModel):
    """One TOML table of the file. Unknown keys and infinite numbers are errors."""

    model_config = ConfigDict(
        extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True, str_strip_whitespace=True
    )


class DepotKeys(Section):
    """The keys of a [[depots]] table."""

    id: _Name
    lon: float | None = None
    lat: float | None = None
    address: str = ""
    street: str = ""
    house_number: str = ""
    postcode: str = ""
    town: str = ""
    open: _Clock = 0.0
    close: _Clock = DAY_S


class BreakKeys(Section):
    """The keys of one of a vehicle type's `breaks`."""

    minutes: _Positive
    earliest: _Clock
    latest: _Clock


class VehicleKeys(Section):
    """The keys of a [[vehicles]] table, which describes one vehicle type."""

    id: _Name
    count: int = Field(default=1, ge=0)
    depot: str | None = None
    capacity: _NonNegative
    fixed_cost: _NonNegative = VehicleType.fixed_cost
    cost_per_hour: _NonNegative = VehicleType.cost_per_hour
    cost_per_km: _NonNegative = VehicleType.cost_per_km
    cost_per_driving_hour: _NonNegative = VehicleType.cost_per_driving_hour
    skills: _Names = ()
    # The upper bounds catch a figure given in centimetres or kilograms.
    height_m: float = Field(default=0.0, ge=0, le=6)
    weight_t: float = Field(default=0.0, ge=0, le=100)
    length_m: float = Field(default=0.0, ge=0, le=60)
    width_m: float = Field(default=0.0, ge=0, le=6)
    axle_load_t: float = Field(default=0.0, ge=0, le=30)
    end_depot: str | None = None
    returns_to_depot: bool = True
    shift_start: _Clock | None = None
    shift_end: _Clock | None = None
    capacities: dict[_Name, _NonNegative] = {}
    compartments: dict[_Name, _CompartmentCapacities] = {}
    max_duration_min: _Positive | None = None
    max_stops: _Count | None = None
    max_km: _Positive | None = None
    max_trips: _Count | None = None
    reload_at: _Names = ()
    reload_min: _NonNegative = 0.0
    break_min: _Positive | None = None
    break_earliest: _Clock | None = None
    break_latest: _Clock | None = None
    breaks: list[BreakKeys] = Field(default=[], max_length=MAX_BREAKS - 1)
    break_preset: Annotated[Literal["eu", "us"], _LOWER_CASE] | None = None
    break_after_driving_min: _Positive | None = None
    break_after_work_min: _Positive | None = None
    overtime_after_min: _NonNegative | None = None
    overtime_cost_per_hour: _NonNegative | None = None
    cooling_cost_per_hour: _NonNegative = 0.0
    cost_per_min_doors_open: _NonNegative = 0.0
    interchangeable_stock: bool = False


class ProductKeys(Section):
    """The keys of a [products.NAME] table."""

    value: _NonNegative = Product.value
    decay_per_hour: _NonNegative = Product.decay_per_hour
    decay_per_hour_open: _NonNegative = Product.decay_per_hour_open
    max_aboard_min: _Positive | None = None
    compartment: str = ""


class FileKeys(Section):
    """The top-level keys of the file."""

    crs: str | None = None
    parking_min: _NonNegative = 0.0
    max_walk_m: float | None = Field(default=None, gt=0, le=5000)
    walk_kmh: float = Field(default=Fleet.walk_kmh, ge=0.5, le=30)
    cost_per_min_late: _NonNegative = 0.0
    max_late_min: _NonNegative | None = None
    split_orders: bool = False
    even_days: Annotated[Literal["hours", "stops"], _LOWER_CASE] | None = None
    depots: list[DepotKeys] = []
    vehicles: list[VehicleKeys] = []
    products: dict[str, ProductKeys] = {}


SECTIONS: dict[object, type[Section]] = {
    "depots": DepotKeys,
    "vehicles": VehicleKeys,
    "products": ProductKeys,
}
