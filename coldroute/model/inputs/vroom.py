"""A problem in VROOM's JSON: the keys that Coldroute honours, in seconds and metres."""

from functools import cached_property
from typing import Annotated, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field, StrictInt

from coldroute.model.problem.driver_rules import MAX_BREAKS

_Id = Annotated[StrictInt, Field(ge=0, lt=2**64)]
_Whole = Annotated[int, Field(ge=0, lt=2**32)]
_Amounts = list[Annotated[int, Field(ge=0, lt=2**53)]]
_Position = tuple[Annotated[float, Field(ge=-180, le=180)], Annotated[float, Field(ge=-90, le=90)]]
_Window = tuple[_Whole, _Whole]
_Windows = Annotated[list[_Window], Field(min_length=1)]
_Matrix = list[list[_Whole]]
_MIN_TIMESTAMP_S = 100_000_000


class VroomObject(BaseModel):
    """Any key that is not declared is an error."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)


class VroomPlace(NamedTuple):
    """A position, a row of the matrices, or both."""

    location: tuple[float, float] | None
    location_index: int | None


class VroomVisit(VroomObject):
    """The pickup or the delivery of a shipment."""

    id: _Id
    description: str = ""
    location: _Position | None = None
    location_index: _Whole | None = None
    setup: _Whole = 0
    service: _Whole = 0
    time_windows: _Windows | None = None

    @property
    def place(self) -> VroomPlace:
        """Where it is."""
        return VroomPlace(self.location, self.location_index)


class VroomJob(VroomVisit):
    """A single stop. `amount` is an old name for `delivery`."""

    delivery: _Amounts | None = None
    amount: _Amounts | None = None
    pickup: _Amounts | None = None
    skills: list[_Whole] = []
    priority: int = Field(default=0, ge=0, le=100)


class VroomShipment(VroomObject):
    """Goods to take from one stop to another."""

    pickup: VroomVisit
    delivery: VroomVisit
    amount: _Amounts | None = None
    skills: list[_Whole] = []
    priority: int = Field(default=0, ge=0, le=100)


class VroomBreak(VroomObject):
    """A break that a vehicle must take if it is used."""

    id: _Id
    description: str = ""
    service: _Whole = 0
    time_windows: _Windows | None = None


class VroomCosts(VroomObject):
    """A vehicle's prices. An hour is one of driving."""

    fixed: _Whole = 0
    per_hour: _Whole = 3600
    per_km: _Whole = 0
    per_task_hour: Literal[0] = 0


class VroomStep(VroomObject):
    """One step of a route that the search starts from."""

    type: Literal["start", "job", "pickup", "delivery", "break", "end"]
    id: _Id | None = None


class VroomVehicle(VroomObject):
    """One vehicle."""

    id: _Id
    description: str = ""
    type: str = ""
    profile: str = "car"
    start: _Position | None = None
    start_index: _Whole | None = None
    end: _Position | None = None
    end_index: _Whole | None = None
    capacity: _Amounts = []
    skills: list[_Whole] = []
    time_window: _Window | None = None
    breaks: list[VroomBreak] = Field(default=[], max_length=MAX_BREAKS)
    costs: VroomCosts = VroomCosts()
    speed_factor: float = Field(default=1.0, gt=0, le=5)
    max_tasks: _Whole | None = None
    max_travel_time: _Whole | None = None
    max_distance: _Whole | None = None
    steps: list[VroomStep] = []

    @property
    def ends(self) -> tuple[VroomPlace | None, VroomPlace | None]:
        """Its start and its end, each None if it has none."""
        start, end = VroomPlace(self.start, self.start_index), VroomPlace(self.end, self.end_index)
        return (start if start != (None, None) else None), (end if end != (None, None) else None)

    @property
    def needs_distances(self) -> bool:
        """Whether distance has a price or a limit."""
        return bool(self.costs.per_km) or self.max_distance is not None


class VroomMatrices(VroomObject):
    """The matrices of one profile."""

    durations: _Matrix
    distances: _Matrix | None = None
    costs: _Matrix | None = None


class VroomOptions(VroomObject):
    """vroom-express's options: geometry, and a limit in seconds. `t` and `x` only tune VROOM."""

    g: bool | None = None
    limit_s: float | None = Field(default=None, gt=0, alias="l")
    t: int | None = None
    x: int | None = None


class VroomTask(NamedTuple):
    """A job, or one end of a shipment. `where` is its place in the JSON, for messages."""

    type: str
    visit: VroomVisit
    owner: VroomJob | VroomShipment
    where: str
    delivery: list[int] | None
    pickup: list[int] | None

    @property
    def name(self) -> str:
        """Its type and its id, which together are unique."""
        return f"{self.type} {self.visit.id}"


class VroomProblem(VroomObject):
    """A whole problem. `matrix` is an old name for the durations of the profile "car"."""

    vehicles: list[VroomVehicle] = Field(min_length=1)
    jobs: list[VroomJob] = []
    shipments: list[VroomShipment] = []
    matrices: dict[str, VroomMatrices] = {}
    matrix: _Matrix | None = None
    options: VroomOptions = VroomOptions()

    @cached_property
    def profiles(self) -> dict[str, VroomMatrices]:
        """The matrices by profile, however they were given."""
        old = {"car": VroomMatrices(durations=self.matrix)} if self.matrix is not None else {}
        return old | self.matrices

    @cached_property
    def tasks(self) -> list[VroomTask]:
        """The jobs, and then each shipment's pickup and delivery."""
        tasks = [
            VroomTask("job", job, job, f"jobs[{n}]", job.delivery or job.amount, job.pickup)
            for n, job in enumerate(self.jobs)
        ]
        for n, each in enumerate(self.shipments):
            where = f"shipments[{n}]"
            tasks += [
                VroomTask("pickup", each.pickup, each, f"{where}.pickup", None, each.amount),
                VroomTask("delivery", each.delivery, each, f"{where}.delivery", each.amount, None),
            ]
        return tasks

    @cached_property
    def places(self) -> dict[VroomPlace, str]:
        """Each distinct place, and where the JSON first has it."""
        listed = [(task.visit.place, task.where) for task in self.tasks]
        for n, vehicle in enumerate(self.vehicles):
            names = f"vehicles[{n}].start", f"vehicles[{n}].end"
            listed += [(end, name) for end, name in zip(vehicle.ends, names, strict=True) if end]
        return dict(reversed(listed))

    @cached_property
    def windows(self) -> list[tuple[int, int]]:
        """All the windows that it gives."""
        breaks = [each for vehicle in self.vehicles for each in vehicle.breaks]
        timed = [task.visit.time_windows for task in self.tasks] + [b.time_windows for b in breaks]
        shifts = [vehicle.time_window for vehicle in self.vehicles if vehicle.time_window]
        return shifts + [window for windows in timed for window in windows or ()]

    @property
    def timestamps(self) -> list[int]:
        """The starts of windows that count from 1970, and not from a day's midnight."""
        return [start for start, _ in self.windows if start > _MIN_TIMESTAMP_S]
