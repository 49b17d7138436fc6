"""The simulated crowd: people arrive, choose a gate, step and leave."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from sim.common.kernels import Array
from sim.common.seeds import stream
from sim.conditions.fixtures import with_obstacles
from sim.conditions.population import LOADS, load_of
from sim.crowd.arrivals import schedule
from sim.crowd.bottlenecks import Bottlenecks
from sim.crowd.decisions import INSTANT, DecisionTimes
from sim.crowd.entrances import Entrances
from sim.crowd.gates import Gates
from sim.crowd.gridlock import GridlockWatch
from sim.crowd.intentions import Intentions
from sim.crowd.jams import shuffle, who_gives_way
from sim.crowd.state import STATE, commit, note_delays, positions_at, walkers_at
from sim.crowd.stepping import step_freely
from sim.dynamics.floor_field import FloorField
from sim.dynamics.model import MotionModel, Surroundings, unit_vectors
from sim.dynamics.plugged_in import PluggedIn
from sim.scenario.schema import Scenario
from sim.world.angles import wrapped
from sim.world.network import Network
from sim.world.people import Snapshot, Traveller
from sim.world.site import inside

_ARRIVED = 0.25  # This near their goal, people leave even if they have stepped over a small exit zone, m.
_CALLED = 0.8  # This near their place in a zone on the way, they have come to it, m.
_TURNING = 0.5  # A body comes round to a new heading in this time, s.
_ON_THE_WAY = (0.15, 0.85)  # The part of a journey in which people stop or turn back.


class Crowd:
    """Call `at` with times that never decrease."""

    def __init__(self, scenario: Scenario, plugin: PluggedIn | None = None) -> None:
        """A `plugin` takes the place of `crowd.dynamics`."""
        self.furniture = scenario.all_furniture()
        site, settings = with_obstacles(scenario.site, self.furniture), scenario.crowd
        self.travellers: dict[int, Traveller] = {}  # By id, which counts from 1 in order of appearance.
        self.left, self.gridlock = 0, GridlockWatch()
        self._seed, self._rng = scenario.seed, stream(scenario.seed, "steps")
        self._network = Network(site)
        self._entrances = Entrances(site, self._network, stream(scenario.seed, "entrances"))
        self._gates, self._intentions = Gates(self._network), Intentions(self._network, settings.spacing)
        self._doors = Bottlenecks(self._network.floor, settings.door_flow)
        self.gates_used = self._gates.used_by
        self._zones = {name: site.zone(name) for name in site.zones}
        self._landmarks = np.array(
            [goals[len(goals) // 2] if len(goals) else 0 for goals in self._network.zone_goals.values()], int
        )
        self._stray = math.radians(settings.stray_deg)

        distinct = settings.distinct_dynamics()
        own = [plugin if dynamics == settings.dynamics else None for dynamics in distinct]
        self._models = [one or dynamics.build() for one, dynamics in zip(own, distinct, strict=True)]
        self._roams = np.array([not model.uses_goal and settings.stray_deg == 180 for model in self._models])
        self._has_goal = np.array([one.uses_goal and not isinstance(one, FloorField) for one in self._models])
        self._steps = np.array([model.step for model in self._models])
        self._model_names = np.array(
            [one.name if one else dynamics.model for one, dynamics in zip(own, distinct, strict=True)]
        )
        self._group_models = {
            name: distinct.index(group.dynamics or settings.dynamics)
            for name, group in settings.groups.items()
        }
        self._zone_models = {
            name: distinct.index(dynamics) for name, dynamics in settings.zone_dynamics.items()
        }
        self._changes = [
            (change.at, change.zone, distinct.index(change.dynamics))
            for change in sorted(settings.changes, key=lambda change: change.at)
        ]
        self._trails = {
            index: model.fresh_trail(self._network.floor.bounds)
            for index, model in enumerate(self._models)
            if isinstance(model, FloorField) and model.trail
        }

        self._expected = deque(schedule(settings, scenario.conditions, scenario.duration, scenario.seed))
        self._outside: list[tuple[float, Traveller]] = []  # Since when, while their entrance is full.
        self._groups = 0
        self._people = np.empty(0, STATE)
        self._times = DecisionTimes(
            self._models, settings.own_clocks, stream(scenario.seed, "decision times")
        )
        self._next_tick = -settings.warm_up
        self._admit(self._next_tick, packed=True)

    def outside_at(self, time: float) -> list[Traveller]:
        """Those who have come, and have found no room yet."""
        return [replace(one, waited=round(max(time - since, 0.0), 3)) for since, one in self._outside]

    @property
    def is_expecting(self) -> bool:
        """Whether anyone has yet to come in."""
        return bool(self._expected or self._outside)

    def at(self, time: float) -> Snapshot:
        while self._next_tick < time - INSTANT:
            self._tick(self._next_tick)
            self._next_tick = self._times.tick_after(self._next_tick, self._people["until"])
        people = self._people
        return Snapshot(
            time,
            people["id"].copy(),
            positions_at(people, time),
            people["heading"].copy(),
            np.hypot(*people["velocity"].T),
            self._model_names[people["model"]],
            people["forced"].copy(),
            people["open_steps"].copy(),
            wrapped(people["aim"]),
            people["preferred_speed"].copy(),
            people["last_heading"]
            + wrapped(people["heading"] - people["last_heading"])
            * np.clip((time - people["began"]) / _TURNING, 0, 1),
        )

    def _tick(self, time: float) -> None:
        self._dismiss(time)
        self._admit(time)
        people = self._people
        due = np.flatnonzero(people["until"] <= time + INSTANT)
        if not len(due):
            return
        routes, walkers = self._network.routes, walkers_at(people, time)
        people["last_heading"][due] = people["heading"][due]
        self._turn_back(due, walkers.position, time)
        self._gates.choose(people, due, time)
        people["model"][due] = self._models_at(walkers.position[due], people["own_model"][due], time)
        people["roams"][due] = self._roams[people["model"][due]]
        self._line_up(due, walkers.position)
        models = people["model"][due]
        self._intentions.form(
            people, due, walkers.position, time, self._has_goal[models], self._steps[models]
        )
        people["forced"][due], people["open_steps"][due], people["is_barred"][due] = True, 0, False
        for index in np.unique(people["model"][due]):
            rows, model = due[people["model"][due] == index], self._models[index]
            # Nobody reacts to a motion that is in no record yet, or else an estimator could not follow them.
            noticed = walkers if isinstance(model, FloorField) else walkers[~people["is_new"]]
            surroundings = Surroundings(noticed, routes.walls, routes, self._trails.get(index))
            ends = self._times.ends_of_steps(time, model, people["phase"][rows])
            for until in np.unique(ends).tolist():
                self._step(rows[ends == until], model, surroundings, (time, until))
            if isinstance(model, FloorField) and model.trail:
                model.mark(
                    self._trails[index], walkers.position[rows], positions_at(people.take(rows), np.inf)
                )
        people["is_new"][due] = False
        note_delays(people, due)
        self.gridlock.look(people, time)

    def _step(
        self, rows: Array, model: MotionModel, surroundings: Surroundings, span: tuple[float, float]
    ) -> None:
        """From the front to the back: past the gates, in them, before them, and then whoever is stuck."""
        people, gates, time = self._people, self._gates, span[0]
        on_lattice = isinstance(model, FloorField)
        away = np.zeros((len(people), 2)) if on_lattice else who_gives_way(people, time)
        next_in = gates.clear_mouths(people, time, away)
        waiting = gates.kept_waiting(people) | people["rests"]
        stands, passing = (waiting | away.any(axis=1))[rows], people["passing"][rows]
        past_gates = people["passage"][rows] < 0
        commit(people, rows[stands], np.zeros((stands.sum(), 2)), *span)
        step_freely(
            people, rows[past_gates & ~stands], model, surroundings, span, self._stray, self._rng, self._doors
        )
        gates.guide(people, rows[passing & ~stands], *span)
        step_freely(
            people,
            rows[~(past_gates | passing | stands)],
            model,
            surroundings,
            span,
            self._stray,
            self._rng,
            self._doors,
        )
        # The next in line holds their place, and nobody is shoved off the lattice.
        stuck = rows[(passing | (not on_lattice)) & ~np.isin(rows, next_in)]
        shuffle(
            people,
            stuck[~people["velocity"][stuck].any(axis=1)],
            away,
            waiting | people["is_barred"],
            self._network,
            *span,
        )
        starts, ends = (positions_at(people.take(rows), one) @ [1, 1j] for one in span)
        self._doors.note(starts, ends, span[1])

    def _line_up(self, rows: Array, positions: Array) -> None:
        """Measure everyone bound for one exit against one point in it, so that they agree on who is ahead."""
        people = self._people
        rows = rows[(people["passage"][rows] < 0) & ~people["roams"][rows]]
        people["to_go"][rows] = self._network.routes.distance(
            positions[rows], self._landmarks[people["exit"][rows]]
        )

    def _models_at(self, positions: Array, own_models: Array, time: float) -> Array:
        for zone, model in self._zone_models.items():
            own_models = np.where(inside(self._zones[zone], positions), model, own_models)
        for start, within, model in self._changes:
            if start <= time + INSTANT:
                own_models = np.where(
                    inside(self._zones[within], positions) if within else True, model, own_models
                )
        return own_models

    def _dismiss(self, time: float) -> None:
        people = self._people
        positions = positions_at(people, time)
        distances = np.hypot(*(positions - self._network.routes.goals[people["last_goal"]]).T)
        arrived = distances < _ARRIVED
        zones = list(self._zones.values())
        for zone in np.unique(people["exit"]):
            arrived |= (people["exit"] == zone) & inside(zones[zone], positions)
        arrived &= people["until"] <= time + INSTANT
        # Those who call at a zone spread over it, each to a place of their own.
        calls = people["onward"] >= 0
        for row in np.flatnonzero(calls & (distances < _CALLED) & (people["until"] <= time + INSTANT)):
            self._go_on(int(row), positions[row], time)
        arrived &= ~calls
        self.left += int(arrived.sum())
        self._people = people.compress(~arrived)

    def _go_on(self, row: int, position: Array, time: float) -> None:
        people, traveller = self._people, self.travellers[int(self._people["id"][row])]
        if len(goals := self._network.reachable_goals(position, traveller.destination)):
            people["last_goal"][row] = goals[(traveller.group_id or people["id"][row]) % len(goals)]
            people["exit"][row], people["onward"][row], people["stop_at"][row] = (
                people["onward"][row],
                -1,
                -np.inf,
            )

    def _turn_back(self, rows: Array, positions: Array, time: float) -> None:
        """Someone who is past a one-way gate goes on."""
        people = self._people
        if not len(rows := rows[people["turn_at"][rows] <= time]):
            return
        for row in rows[self._intentions.has_room(people, positions)[rows]]:
            traveller, people["turn_at"][row] = self.travellers[person := int(people["id"][row])], np.inf
            goals = self._network.reachable_goals(positions[row], traveller.origin)
            if not len(goals):
                self.travellers[person] = replace(traveller, turns_back=False)
                continue
            self.travellers[person] = replace(traveller, destination=traveller.origin)
            people["exit"][row], people["onward"][row] = list(self._zones).index(traveller.origin), -1
            people["last_goal"][row] = goals[(traveller.group_id or person) % len(goals)]

    def _admit(self, time: float, *, packed: bool = False) -> None:
        while self._expected and self._expected[0][0] <= time + INSTANT:
            members = self._expected.popleft()[1]
            self._groups += len(members) > 1
            self._outside += [
                (time, replace(one, group_id=self._groups * (len(members) > 1))) for one in members
            ]
        full: set[str] = set()
        queue, self._outside = self._outside, []
        for since, traveller in queue:
            traveller = replace(traveller, waited=round(time - since, 3))
            if traveller.origin in full or not self._place(traveller, time, packed):
                full.add(traveller.origin)
                self._outside.append((since, traveller))

    def _place(self, traveller: Traveller, time: float, packed: bool) -> bool:
        model = self._zone_models.get(traveller.origin, self._group_models[traveller.group])
        companion = self._people[self._people["group_id"] == (traveller.group_id or -1)][:1]
        for near in [*positions_at(companion, time), None]:
            spot = self._entrances.free_spot(
                traveller.origin, self._models[model], self._people, time, near=near, packed=packed
            )
            if spot is not None:
                break
        first = traveller.via or traveller.destination
        if spot is None or not len(goals := self._network.reachable_goals(spot, first)):
            return False
        self.travellers[person := len(self.travellers) + 1] = traveller
        new = np.zeros(1, STATE)
        new["id"], new["step_start"], new["began"], new["until"] = person, spot, time, time
        new["phase"] = self._times.phase_for(time, self._models[model], is_early=packed)
        new["free_speed"] = new["preferred_speed"] = traveller.preferred_speed
        new["passage"], new["forced"], new["is_new"], new["group_id"] = -1, True, True, traveller.group_id
        new["model"], new["own_model"] = model, self._group_models[traveller.group]
        new["exit"], new["last_goal"] = (
            list(self._zones).index(first),
            self._rng.choice(goals),
        )
        new["onward"] = list(self._zones).index(traveller.destination) if traveller.via else -1
        new["usual_passage"] = self._gates.passage_named(traveller.usual_gate)
        if load := LOADS.get(load_of(traveller)):
            new["load"] = load.ahead, load.left
        self._plan(new, traveller, time)
        for shared in ("last_goal", "stop_at", "turn_at") if len(companion) else ():
            new[shared] = companion[shared] if companion["last_goal"][0] in goals else new[shared]
        people = self._people = np.concatenate([self._people, new], dtype=STATE)
        self._gates.choose(people, np.array([len(people) - 1]), time)
        # People come in already walking their way.
        people["heading"][-1] = people["last_heading"][-1] = people["aim"][-1]
        people["velocity"][-1] = traveller.preferred_speed * unit_vectors(people["heading"][-1])
        return True

    def _plan(self, new: Array, traveller: Traveller, time: float) -> None:
        new["stop_at"], new["stops_for"], new["turn_at"] = np.inf, traveller.stops_for, np.inf
        if (traveller.stops_for or traveller.turns_back) and not traveller.via:
            way = np.hypot(*(self._network.routes.goals[new["last_goal"][0]] - new["step_start"][0]))
            shares = stream(self._seed, "plans", int(new["id"][0])).uniform(*_ON_THE_WAY, 2)
            new["stop_at"], turn_at = time + shares * way / traveller.preferred_speed
            new["turn_at"] = turn_at if traveller.turns_back else np.inf
