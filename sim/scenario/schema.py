"""Every setting of a scenario, with its unit and meaning. docs/reference/settings.md lists them."""

import math
import re
import sys
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
import shapely
from pydantic import AfterValidator, Field, model_validator

from sim.common.errors import InputError, KeyPath, SettingError, no_such
from sim.common.kernels import Array
from sim.common.settings import Settings
from sim.conditions.fixtures import Door, Furniture, placed_furniture
from sim.conditions.settings import Conditions, Share
from sim.dynamics.catalogue import Dynamics
from sim.formats.sensor_names import chosen_sensors
from sim.formats.timing import MAX_FRAMES
from sim.render.materials import Materials
from sim.scenario.plan_settings import MAX_SENSORS, PlanSettings
from sim.sensors.registry import Sensor
from sim.sensors.rig import Rig
from sim.sensors.stereo.rig import StereoRig
from sim.world.site import Site

# Instance masks hold a person's id in 16 bits.
MAX_PEOPLE = 60_000
MOST_DOOR_FLOW = 2.2  # The crowd's steps cannot pass more, a second and metre.


def _check_folder_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w .()+-]{0,99}", name):
        raise ValueError("this names a folder, so use only letters, digits, spaces and . _ - + ( ).")
    return name


FolderName = Annotated[str, AfterValidator(_check_folder_name)]


class Spread(Settings):
    """A normal distribution, cut at 2.5 deviations and at half the mean. A bare number has no spread."""

    mean: float = Field(gt=0, le=10, description="Mean.")
    sd: float = Field(0, ge=0, description="Standard deviation.")

    @model_validator(mode="before")
    @classmethod
    def _from_number(cls, given: Any) -> Any:
        return {"mean": given} if isinstance(given, int | float) else given


class Group(Settings):
    share: float = Field(1, ge=0, description="Relative share of the people in flows that name no group.")
    speed: Spread = Field(Spread(mean=1.3, sd=0.15), description="Preferred walking speed, m/s.")
    height: Spread = Field(Spread(mean=1.67, sd=0.085), description="Body height, m.")
    width: Spread = Field(Spread(mean=0.46, sd=0.03), description="Width across the shoulders, m.")
    dark_coats: Share = Field(0.75, description="Share who wear a dark coat.")
    bags: Share = Field(0.55, description="Share who carry a bag.")
    dynamics: Dynamics | None = Field(None, description="This group's motion model, in place of the crowd's.")


class Bursts(Settings):
    every: float = Field(ge=0.1, description="Time between trains, s.")
    at: float = Field(0, description="When one of the trains arrives, s. The others come before and after.")
    people: float = Field(gt=0, description="Mean number of people from each train.")
    spread: float = Field(10, gt=0, le=3600, description="Time over which they reach the entrance, s.")


class Train(Settings):
    at: float = Field(description="When it arrives, s.")
    people: int = Field(ge=0, le=MAX_PEOPLE, description="Exactly so many come from it.")


class Flow(Settings):
    origin: str = Field(alias="from", description="Zone where people appear.")
    to: str = Field(description="Zone where they leave.")
    rate: float = Field(0, ge=0, description="Steady (Poisson) arrivals, people per second.")
    profile: tuple[tuple[float, Annotated[float, Field(ge=0)]], ...] = Field(
        (),
        max_length=5000,
        description="Pairs of a time, s, and a factor on `rate` from then on. The first holds before.",
    )
    times: tuple[float, ...] = Field(
        (),
        max_length=MAX_PEOPLE,
        description="The time of each arrival, s; or a CSV file of them, such as taps.",
    )
    trains: tuple[Train, ...] = Field((), max_length=5000, description="A timetable, or a CSV file with one.")
    alighting: float = Field(10, gt=0, le=3600, description="Time over which a train's people come in, s.")
    bursts: Bursts | None = Field(None, description="Arrivals after trains.")
    count: int = Field(0, ge=0, le=MAX_PEOPLE, description="People who are in the zone at the start.")
    group: str | None = Field(None, description="The group that they all belong to.")
    via: str | None = Field(None, description="A zone that they go to first.")
    wait: float = Field(0, ge=0, le=3600, description="The mean time that they stand there, s.")
    gates: dict[str, Annotated[float, Field(ge=0)]] = Field(
        {}, description="Relative shares who favour each gate. A queue still turns them to another."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if any(early[0] >= late[0] for early, late in pairwise(self.profile)):
            raise SettingError(("profile",), "its times must rise. Put the pairs in order.")
        if self.profile and not self.rate:
            raise SettingError(("rate",), "missing, and `profile` only multiplies it. Give it, or 1.")
        if self.wait and not self.via:
            raise SettingError(("wait",), "needs a zone to wait in. Name it with `via`.")
        return self

    def expected_by(self, times: Array) -> Array:
        """The mean number of steady arrivals from time 0 to each of some times, s."""
        starts, factors = np.array(self.profile or [(0, 1)], float).T
        spans = np.append(times, 0)[:, None].clip(
            np.append(-np.inf, starts[1:]), np.append(starts[1:], np.inf)
        )
        return np.asarray(self.rate * (spans[:-1] - spans[-1]) @ factors)


class Change(Settings):
    at: float = Field(description="From this time on, s.")
    zone: str | None = Field(None, description="Inside this zone; everywhere if left out.")
    dynamics: Dynamics = Field(description="Motion model.")


class Drifters(Settings):
    count: int = Field(ge=1, le=200, description="How many. They start at rest, anywhere on the floor.")
    width: float = Field(1, ge=0.2, le=10, description="The long axis, m. The short one is half of it.")
    noise: float = Field(
        2.1, ge=0, le=10, description="Standard deviation of the velocity after one second, m/s."
    )
    spin_deg: float = Field(32, ge=0, le=1000, description="The same for the turning rate, per second.")
    hardness: int = Field(
        12, ge=4, le=40, description="The power of distance with which they repel each other."
    )


class CrowdSettings(Settings):
    flows: tuple[Flow, ...] = Field((), max_length=2000, description="Who goes from where to where.")
    drifters: Drifters | None = Field(
        None, description="In place of flows: ellipses that drift at random and repel each other."
    )
    demand: float = Field(1, ge=0, description="Factor on all arrivals but `count`.")
    warm_up: float = Field(0, ge=0, le=3600, description="Time simulated before frame 0, s.")
    groups: dict[str, Group] = Field(
        {"everyone": Group()}, min_length=1, description="Kinds of people, by name."
    )
    dynamics: Dynamics = Field(Dynamics(), description="Motion model.")
    zone_dynamics: dict[str, Dynamics] = Field(
        {}, description="Motion model inside a zone, by zone name. It overrides the group's and the crowd's."
    )
    changes: tuple[Change, ...] = Field(
        (),
        max_length=200,
        description="Changes of motion model over time. They override all else, the latest most.",
    )
    grouped: Share | None = Field(None, description="Share who walk together, in place of the conditions'.")
    door_flow: float = Field(
        1.68,
        ge=0.1,
        le=MOST_DOOR_FLOW,
        description="People a second that a door passes for each metre of its width, plus 0.2 m.",
    )
    spacing: float = Field(
        1, ge=0.5, le=3, description="Factor on the floor that a person wants, at any speed."
    )
    own_clocks: bool = Field(
        False,
        description="Whether each person decides at times of their own, as real people do. "
        "It is slower. Under the floor field, all move at once whatever this says.",
    )
    stray_deg: float = Field(
        45,
        gt=0,
        le=180,
        description="Under a model with no goal, someone this far off their route takes one step along it. "
        "180 leaves the model alone.",
    )

    def distinct_dynamics(self) -> list[Dynamics]:
        """Every motion model that somebody may follow."""
        wanted = [group.dynamics or self.dynamics for group in self.groups.values()]
        wanted += [*self.zone_dynamics.values(), *(change.dynamics for change in self.changes)]
        return [dynamics for index, dynamics in enumerate(wanted) if dynamics not in wanted[:index]]


class Scenario(Settings):
    """A site, a crowd, sensors and conditions. The settings reference lists its fields."""

    name: FolderName = Field("scenario", description="Names the run's folder. The file's name if left out.")
    seed: int = Field(0, ge=0, description="Seed of every random stream.")
    duration: float = Field(60, gt=0, le=86_400, description="Time recorded, s.")
    frame_rate: float = Field(
        7.5, ge=0.1, le=1000, description="Frames per second of the truth, and of sensors that state none."
    )
    site: Site = Field(description="The floor plan.")
    fence_gaps: bool = Field(
        True, description="Whether a fence closes the hole that a missing gate leaves in a line of gates."
    )
    floor_plan: bool = Field(
        True, description="Whether the recording states the site, so that the tracker knows it."
    )
    crowd: CrowdSettings = Field(CrowdSettings(), description="The people.")
    conditions: Conditions = Field(
        Conditions(), description="`clean`, `typical` or `harsh`, or a mapping that changes one of them."
    )
    materials: Materials = Field(Materials(), description="What the floor and the walls look like.")
    furniture: tuple[Furniture, ...] = Field(
        (), max_length=200, description="Furniture in places of your choice. The tracker is not told of it."
    )
    doors: tuple[Door, ...] = Field((), max_length=200, description="Doors, which open as people come near.")
    sensors: dict[FolderName, Sensor] = Field({}, max_length=MAX_SENSORS, description="Sensors, by name.")
    plan: PlanSettings | None = Field(None, description="For `plan`, which adds to the sensors above.")
    renderer: Literal["auto", "pyrender", "numba"] = Field(
        "auto", description="What draws the images. The first is pyrender where OpenGL starts."
    )
    stitch: Literal["default", "published"] | None = Field(
        None,
        description="The preset with which `run` and `twin` stitch the tracks; or none.",
    )

    @property
    def cameras(self) -> dict[str, StereoRig]:
        """The stereo rigs, by name."""
        return {name: rig for name, rig in self.sensors.items() if isinstance(rig, StereoRig)}

    @property
    def filming_rigs(self) -> dict[str, Rig]:
        """The sensors that need the renderer, by name."""
        return {name: rig for name, rig in self.sensors.items() if rig.films}

    @property
    def frame_count(self) -> int:
        """The number of frames of ground truth."""
        return max(1, math.ceil(self.duration * self.frame_rate - 1e-6))

    def all_furniture(self, paths: shapely.Geometry | None = None) -> list[Furniture]:
        """List the scenario's furniture, with the pieces that its conditions add.

        Args:
            paths: Floor that the added pieces must leave clear, m. Sensors and doors are always left clear.

        Returns:
            The pieces.
        """
        taken = [
            shapely.Point(position).buffer(1) for rig in self.sensors.values() for position in rig.positions
        ]
        taken += [shapely.LineString(door.line).buffer(2) for door in self.doors]
        taken += [shapely.LineString(piece.obstacle().path).buffer(1.2) for piece in self.furniture]
        keep_clear = shapely.union_all([*taken, paths])
        placed = placed_furniture(self.site, self.conditions, self.duration, self.seed, keep_clear)
        return [*self.furniture, *placed]

    def require_sensor(self, name: str | None) -> None:
        """Raise `InputError` if a named sensor is missing, or if there is no sensor at all.

        Args:
            name: Names separated by commas, or None for all.
        """
        if not self.sensors:
            raise InputError(
                f"{self.name}: has no sensors, so there is nothing to track. Add one, or use `simulate`."
            )
        if name is not None:
            chosen_sensors(name, self.sensors, "--sensor")

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        if self.crowd.drifters and self.crowd.flows:
            raise SettingError(("crowd", "drifters"), "do not mix with flows. Leave one of them out.")
        if sys.platform != "linux" and len({name.casefold() for name in self.sensors}) < len(self.sensors):
            raise SettingError(("sensors",), "two names differ only in case, and would share a folder.")
        draws_groups = not self.crowd.flows or any(flow.group is None for flow in self.crowd.flows)
        if draws_groups and not any(group.share for group in self.crowd.groups.values()):
            raise SettingError(("crowd", "groups"), "every share is 0. Give one group a share.")
        zones: list[tuple[KeyPath, str]] = [
            (("zone_dynamics", name), name) for name in self.crowd.zone_dynamics
        ]
        for index, change in enumerate(self.crowd.changes):
            zones += [(("changes", index, "zone"), change.zone)] if change.zone else []
        for index, flow in enumerate(self.crowd.flows):
            zones += [(("flows", index, "from"), flow.origin), (("flows", index, "to"), flow.to)]
            if flow.group is not None and flow.group not in self.crowd.groups:
                message = no_such("group", flow.group, self.crowd.groups)
                raise SettingError(("crowd", "flows", index, "group"), message)
            zones += [(("flows", index, "via"), flow.via)] if flow.via else []
            if flow.origin == flow.to and not flow.via:
                raise SettingError(
                    ("crowd", "flows", index, "to"), "is where they come from. Name another zone."
                )
        for path, name in zones:
            if name not in self.site.zones:
                raise SettingError(("crowd", *path), no_such("zone", name, self.site.zones))
        return self

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        if self.frame_count > MAX_FRAMES:
            raise SettingError(("duration",), f"gives over {MAX_FRAMES:,} frames. Shorten it.")
        for name, rig in self.sensors.items():
            if (self.duration - rig.start) * (rig.frame_rate or 0) > MAX_FRAMES:
                raise SettingError(
                    ("sensors", name, "frame_rate"), f"gives over {MAX_FRAMES:,} frames. Lower it."
                )
        span, people = self.duration + self.crowd.warm_up, 0.0
        for index, flow in enumerate(self.crowd.flows):
            # Trains from before the start are drawn too, since their stragglers are still to come.
            if (
                flow.bursts
                and flow.bursts.spread / flow.bursts.every * max(1, flow.bursts.people * self.crowd.demand)
                > 100 * MAX_PEOPLE
            ):
                raise SettingError(
                    ("crowd", "flows", index, "bursts"), "too many trains overlap. Lower `spread`."
                )
            by_train = flow.bursts.people * (span / flow.bursts.every + 1) if flow.bursts else 0
            steady = np.ptp(flow.expected_by(np.array([-self.crowd.warm_up, self.duration])))
            listed = sum(time < self.duration for time in flow.times)
            listed += sum(train.people for train in flow.trains if train.at < self.duration)
            people += flow.count + self.crowd.demand * (steady + by_train + listed)
        if people > MAX_PEOPLE:
            message = (
                f"about {people:,.0f} people, over the limit of {MAX_PEOPLE:,}. Lower demand or duration."
            )
            raise SettingError(("crowd", "flows"), message)
        return self
