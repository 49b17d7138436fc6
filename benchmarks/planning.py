"""`plan` against simpler ways to place the same sensors, and its surrogate model against the real tracker."""

import shutil
import time
from functools import partial
from pathlib import Path

import numpy as np
from scipy.cluster.vq import kmeans
from scipy.stats import spearmanr

from eval import Plan, plan
from eval.experiments.jobs import Observation
from eval.metrics.intervals import mean_and_interval
from eval.planning.choosing import FRESH_SEEDS
from eval.planning.constants import CONSTANTS, Constants
from eval.planning.crowds import Crowds, walked
from eval.planning.layouts import Designer, Layout, prediction_for
from eval.planning.options import Option, Placement, options_of, with_sensors
from eval.planning.prediction import Prediction
from eval.planning.search import Limits, Search
from eval.planning.trials import Trial, Trials
from harness import (
    Bench,
    Table,
    Tables,
    in_parallel,
)
from sim import Scenario, load_scenario
from sim.world.site import inside
from speed.timing import in_fresh_process
from tracker import TrackerSettings

_FLOOR_STEP, _SEEDS = 0.2, 5  # m
# Each site's devices, and the length of a run. Depth cameras get the length that `plan` itself chooses.
SITES = {
    "plan_hall": ("four depth cameras", None),
    "plan_corner": ("four ordinary cameras", 30.0),
    "plan_crossing": ("three lasers", 30.0),
}
_LAYOUTS, _RANKING_DURATION = 20, 25.0


class _Coverage(Prediction):
    """The share of the empty floor that no sensor covers, with the same ranges, resolutions and walls."""

    def shortfall(self) -> float:
        return float(np.exp(-self.totals[:, 0]).mean())


def site_of(name: str, seed: int) -> tuple[Scenario, list[Option], int]:
    scenario = load_scenario(name, seed=seed)
    assert scenario.plan
    return scenario, options_of(scenario, scenario.plan), scenario.plan.count or 1


def _empty_floor(scenario: Scenario) -> Crowds:
    floor = scenario.site.tracked_floor().intersection(scenario.site.free_floor())
    left, bottom, right, top = floor.bounds
    positions = np.mgrid[left:right:_FLOOR_STEP, bottom:top:_FLOOR_STEP].reshape(2, -1).T + _FLOOR_STEP / 2
    return Crowds.standing_alone(positions[inside(floor, positions)], scenario.site)


def _even_grid(scenario: Scenario, options: list[Option], count: int, floor: Crowds) -> Layout:
    """Each sensor is at the spot nearest the middle of an equal part of the floor. Its aim is searched."""
    rng, layout, found = np.random.default_rng(scenario.seed), [], []
    for middle in kmeans(floor.positions, count, rng=rng)[0]:
        option = min(options, key=lambda one: one.spots.query(middle)[0])
        layout.append((option, middle))
    for _ in range(10):
        search = Search(_Coverage(floor, scenario.conditions), options, rng)
        search.adopt(
            [
                Placement(
                    one,
                    one.pose_near(
                        middle[0], middle[1], one.heights[1], rng.uniform(0, 360), rng.uniform(20, 110)
                    ),
                )
                for one, middle in layout
            ]
        )
        for index in list(range(count)) * 4:
            search.refine(index, 60, turns_only=True)
        found.append((search.prediction.shortfall(), search.layout))
    return min(found, key=lambda one: one[0])[1]


def _planned(bench: Bench, name: str) -> Plan:
    scenario = load_scenario(name, seed=bench.seed)
    assert scenario.plan
    own = scenario.plan.model_copy(update={"fresh_seeds": _SEEDS, "duration": SITES[name][1]})
    return plan(scenario.model_copy(update={"plan": own}), bench.work / name, force=True)


def baselines(bench: Bench) -> Tables:
    rows, first = [], bench.seed + FRESH_SEEDS
    for name, (devices, _) in SITES.items():
        (scenario, options, count), done = site_of(name, bench.seed), _planned(bench, name)
        assert scenario.plan
        floor = _empty_floor(scenario)
        designer = Designer(partial(_Coverage, floor, scenario.conditions), options, "idf1", bench.seed)
        best_coverage = designer.finalists(Limits(count), scenario.plan.finalists)[0]
        scenarios = [
            with_sensors(scenario, one)
            for one in (_even_grid(scenario, options, count, floor), best_coverage)
        ]
        trials = Trials(bench.work / f"{name}-baselines", TrackerSettings())
        others = trials.run(scenarios, range(first, first + _SEEDS), done.summary["duration"])
        ours = done.summary["scores"]["idf1"]
        cells = [
            f"{done.summary['duration']:g} s",
            f"{ours['score']:.3f} ± {ours['score'] - ours['low']:.3f}",
        ]
        for one in others:
            mean, low, _ = mean_and_interval(one.by_seed("idf1"))
            cells.append(f"{one.pooled('idf1'):.3f} ± {mean - low:.3f}")
        ratios = [f"{(1 - ours['score']) / (1 - one.pooled('idf1')):.2f}" for one in others]
        rows.append([f"`{name}`, {devices}", *cells, *ratios])
    layouts = ["Planned", "Even grid", "Best coverage"]
    yield Table("planning", ["Site", "Run", *layouts, "Shortfall ratio to grid", "To best coverage"], rows)


def varied_layouts(scenario: Scenario, options: list[Option], count: int, layouts: int) -> list[Layout]:
    """From careless to careful, with about the plan's count. They do not depend on the fitted constants."""
    rng, floor, found = np.random.default_rng(scenario.seed), _empty_floor(scenario), []
    frozen = Constants(*[0.35] * len(CONSTANTS))._replace(box_half=1.0)
    for _ in range(layouts):
        search, layout = Search(_Coverage(floor, scenario.conditions, "idf1", frozen), options, rng), []
        for _ in range(rng.integers(max(1, count - 2), count + 2)):
            option, target = options[rng.integers(len(options))], rng.choice(floor.positions)
            x, y = target + rng.normal(0, 4, 2)
            spot = option.pose_near(x, y, rng.uniform(*option.heights), 0, 0)
            way = complex(*(target - spot[:2]))
            aim = np.degrees([np.angle(way), np.arctan2(spot.z - 1, abs(way))])
            layout.append(Placement(option, option.pose_near(*spot[:3], *aim)))
        search.adopt(layout)
        steps = int(rng.choice([0, 5, 30, 100]))
        for index in list(range(len(layout))) * 2:
            search.refine(index, steps)
        found.append(search.layout)
    return found


def _processor_seconds(scenario: Scenario) -> float:
    """Of one run of the real tracker, after a short one that loads the kernels."""
    for duration in (2, _RANKING_DURATION):
        started = time.process_time()
        job = Trial(
            scenario.model_copy(update={"duration": duration}), Observation(tracker=TrackerSettings())
        )
        job.perform(Path())
    return time.process_time() - started


def ranking(bench: Bench) -> Tables:
    rows = []
    for name in SITES:
        scenario, options, count = site_of(name, bench.seed)
        scenarios = [
            with_sensors(scenario, one) for one in varied_layouts(scenario, options, count, _LAYOUTS)
        ]
        trials = Trials(bench.work / f"{name}-varied", TrackerSettings())
        real = np.array(
            [one.pooled("idf1") for one in trials.run(scenarios, [bench.seed], _RANKING_DURATION)]
        )
        typical = sorted(scenarios, key=lambda one: len(one.sensors))[_LAYOUTS // 2]
        seconds = _LAYOUTS * in_parallel(_processor_seconds, [typical])[0]
        crowds = Crowds.of([walked(scenario, bench.seed, _RANKING_DURATION)], scenario)
        prediction_for(scenarios[0], crowds).scores()  # Loads the kernels.
        started = time.process_time()
        predicted = np.array([prediction_for(one, crowds).scores()["idf1"] for one in scenarios])
        ratio = seconds / (time.process_time() - started)
        agreement = f"{spearmanr(predicted, real)[0]:.2f}", f"{np.abs(predicted - real).mean():.3f}"
        rows.append(
            [f"`{name}`", f"{real.min():.2f}–{real.max():.2f}", *agreement, f"{round(ratio, -2):,.0f}"]
        )
    yield Table(
        "planning-model", ["Site", "Real IDF1", "Rank correlation", "Mean error", "Times faster"], rows
    )


def times(bench: Bench) -> Tables:
    shutil.rmtree(bench.work / "plan_hall", ignore_errors=True)
    whole, _ = in_fresh_process(_planned, bench, "plan_hall")
    large = load_scenario("plan_concourse", seed=bench.seed)
    search, peak = in_fresh_process(plan, large, bench.work / "plan_concourse", search_only=True, force=True)
    rows = [
        ["`plan_hall`: 100 m² and four depth cameras, the whole plan", f"{whole / 60:.1f}", ""],
        ["`plan_concourse`: 2,000 m² and 40 sensors, the search alone", f"{search / 60:.1f}", f"{peak:.0f}"],
    ]
    yield Table("planning-time", ["Work", "Minutes", "Memory, MB"], rows)
