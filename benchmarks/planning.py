"""`plan` against simpler ways to place the same sensors, and its quick model against the real tracker.

python benchmarks/planning.py baselines plan_corner    the plan, an even grid, and the best cover of the floor
python benchmarks/planning.py ranking plan_corner      varied layouts, by the quick model and by the tracker
python benchmarks/planning.py tune --seed 0 --layouts 8 --duration 30    fits the model's constants
python benchmarks/planning.py scale                    the search alone, for 2,000 m² and 40 sensors
"""

import time
from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.cluster.vq import kmeans
from scipy.optimize import least_squares
from scipy.stats import spearmanr

from eval import evaluate, plan
from eval.experiments.jobs import without_warnings
from eval.metrics.intervals import mean_and_interval
from eval.planning.choosing import FRESH_SEEDS
from eval.planning.constants import CONSTANTS, Constants
from eval.planning.crowds import STEP, Crowds, walked
from eval.planning.layouts import Designer, Layout, prediction_for
from eval.planning.options import Option, Placement, options_of, with_sensors
from eval.planning.prediction import Prediction
from eval.planning.search import Limits, Search
from eval.planning.trials import Trials
from figures import arguments, in_parallel, peak_megabytes
from sim import Scenario, load_scenario, simulate
from sim.formats.tables import write_csv
from sim.world.site import inside
from tracker import TrackerSettings, track

_FLOOR_STEP, _SEEDS = 0.2, 5  # m
_PULL = 0.03  # Towards the present constants, for those that the runs say little of.


class _Coverage(Prediction):
    """The share of the empty floor that no sensor covers, with the same ranges, resolutions and walls."""

    def shortfall(self) -> float:
        return float(np.exp(-self.totals[:, 0]).mean())


def _site(name: str, seed: int) -> tuple[Scenario, list[Option], int]:
    scenario = load_scenario(name, seed=seed)
    assert scenario.plan
    return scenario, options_of(scenario, scenario.plan), scenario.plan.count or 1


def _empty_floor(scenario: Scenario) -> Crowds:
    floor = scenario.site.tracked_floor().intersection(scenario.site.free_floor())
    left, bottom, right, top = floor.bounds
    places = np.mgrid[left:right:_FLOOR_STEP, bottom:top:_FLOOR_STEP].reshape(2, -1).T + _FLOOR_STEP / 2
    return Crowds.standing_alone(places[inside(floor, places)], scenario.site)


def _even_grid(scenario: Scenario, options: list[Option], count: int, floor: Crowds) -> Layout:
    """Each sensor is at the spot nearest the middle of an equal part of the floor. Its aim is searched."""
    rng, layout, found = np.random.default_rng(scenario.seed), [], []
    for middle in kmeans(floor.places, count, rng=rng)[0]:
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


def baselines(given: Namespace) -> None:
    print("| Site | Planned | Even grid | Best cover | Shortfall against each |\n" + "| --- " * 5 + "|")
    for name in given.sites:
        scenario, options, count = _site(name, given.seed)
        assert scenario.plan
        own = scenario.plan.model_copy(update={"fresh_seeds": _SEEDS, "duration": given.duration})
        done = plan(scenario.model_copy(update={"plan": own}), given.work / name, force=True, progress=True)
        floor = _empty_floor(scenario)
        designer = Designer(partial(_Coverage, floor, scenario.conditions), options, "idf1", given.seed)
        layouts = (
            _even_grid(scenario, options, count, floor),
            designer.finalists(Limits(count), own.finalists)[0],
        )
        scenarios = [with_sensors(scenario, layout) for layout in layouts]
        first = given.seed + FRESH_SEEDS
        trials = Trials(given.work / f"{name}-baselines", TrackerSettings(), progress=True)
        others = trials.run(scenarios, range(first, first + _SEEDS), done.summary["duration"])
        ours = done.summary["scores"]["idf1"]
        cells = [f"{ours['score']:.3f} ± {ours['score'] - ours['low']:.3f}"]
        for one in others:
            mean, low, _ = mean_and_interval(one.by_seed("idf1"))
            cells.append(f"{one.pooled('idf1'):.3f} ± {mean - low:.3f}")
        ratios = ", ".join(f"{(1 - ours['score']) / (1 - one.pooled('idf1')):.2f}" for one in others)
        print(f"| `{name}` | {' | '.join(cells)} | {ratios} |", flush=True)


def _varied(scenario: Scenario, options: list[Option], count: int, layouts: int) -> list[Layout]:
    """From careless to careful, with about the plan's count. `tune` does not change them."""
    rng, floor, found = np.random.default_rng(scenario.seed), _empty_floor(scenario), []
    frozen = Constants(*[0.35] * len(CONSTANTS))._replace(box_half=1.0)
    for _ in range(layouts):
        search, layout = Search(_Coverage(floor, scenario.conditions, "idf1", frozen), options, rng), []
        for _ in range(rng.integers(max(1, count - 2), count + 2)):
            option, target = options[rng.integers(len(options))], rng.choice(floor.places)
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


def ranking(given: Namespace) -> None:
    print("| Site | Real IDF1 | Spearman | Mean error | Times faster |\n" + "| --- " * 5 + "|")
    for name in given.sites:
        scenario, options, count = _site(name, given.seed)
        layouts, duration = (
            _varied(scenario, options, count, given.layouts),
            given.duration or scenario.duration,
        )
        scenarios, seeds = (
            [with_sensors(scenario, one) for one in layouts],
            range(given.seed, given.seed + given.runs),
        )
        trials = Trials(given.work / f"{name}-varied", TrackerSettings(), workers=2, progress=True)
        started = time.perf_counter()
        real = np.array([one.pooled("idf1") for one in trials.run(scenarios, seeds, duration)])
        seconds = 2 * (time.perf_counter() - started)
        crowds = Crowds.of([walked(scenario, seed, duration) for seed in seeds], scenario)
        prediction_for(scenarios[0], crowds).scores()  # Loads the kernels.
        started = time.perf_counter()
        quick = np.array([prediction_for(one, crowds).scores()["idf1"] for one in scenarios])
        ratio = seconds / (time.perf_counter() - started)
        print(
            f"| `{name}` | {real.min():.2f}–{real.max():.2f} | {spearmanr(quick, real)[0]:.2f} | "
            f"{np.abs(quick - real).mean():.3f} | {ratio:,.0f} |"
        )
    print("The last column holds only if no run was kept from an earlier call.")


def _outcomes(scenario: Scenario, file: Path) -> pd.DataFrame:
    """A run's true rows as the quick model takes them, with whether each was followed, and the run's IDF1."""
    if not file.exists():
        with without_warnings():
            run = simulate(scenario, in_memory=True).folder
            track(run, seed=scenario.seed)
            found = evaluate(run)
        rows = found.truth.merge(found.outcomes.truth[["frame", "id", "identified"]], how="left")
        rows = rows[rows["frame"] % round(STEP * scenario.frame_rate) == 0].sort_values(["frame", "id"])
        rows = rows.assign(radius=rows["width"] / 2, is_last=False, idf1=found.scores["idf1"])
        write_csv(rows.assign(identified=rows["identified"].astype(float)), file)
    return pd.read_csv(file)


def tune(given: Namespace) -> None:
    """Each row of each run is an observation, so a few runs of each site are enough."""
    scenarios, files = [], []
    for name in given.sites:
        scenario, options, count = _site(name, given.seed)
        for index, layout in enumerate(_varied(scenario, options, count, given.layouts)):
            changes = {"seed": given.seed + index % 10, "duration": given.duration or scenario.duration}
            scenarios.append(with_sensors(scenario, layout).model_copy(update=changes))
            files.append(given.work / "outcomes" / f"{name}-{given.seed}-{index}.csv")
    tables = in_parallel(_outcomes, scenarios, files)
    crowds = [Crowds.of([table], scenario) for table, scenario in zip(tables, scenarios, strict=True)]

    def compared(constants: Constants) -> Iterator[tuple[np.ndarray, float]]:
        """For each run, the errors of the chance that each row is followed, and the predicted IDF1."""
        for scenario, table, own in zip(scenarios, tables, crowds, strict=True):
            prediction = prediction_for(scenario, own, constants=constants)
            followed = table["identified"].to_numpy()[own.slots >= 0]
            errors = 1 - prediction.failures()[own.slots[own.slots >= 0]] - followed
            yield errors[np.isfinite(errors)], prediction.scores()["idf1"]

    is_free = np.array([name.startswith(given.only) for name in Constants._fields])

    def misfits(logs: np.ndarray) -> np.ndarray:
        parts, logs = [_PULL * logs], logs * is_free
        for (errors, idf1), table in zip(compared(Constants(*np.exp(logs) * CONSTANTS)), tables, strict=True):
            parts += [errors / np.sqrt(len(errors)), [idf1 - table["idf1"][0]]]
        return np.concatenate(parts)

    logs = least_squares(misfits, np.zeros(len(CONSTANTS)), max_nfev=30).x
    print(found := Constants(*(np.exp(logs) * CONSTANTS).round(4).tolist()))
    for file, table, (_, idf1) in zip(files, tables, compared(found), strict=True):
        print(f"{file.stem}: real {table['idf1'][0]:.3f}, predicted {idf1:.3f}")


def scale(given: Namespace) -> None:
    started = time.perf_counter()
    done = plan(
        load_scenario("plan_concourse", seed=given.seed), given.work / "scale", search_only=True, force=True
    )
    print(
        f"{len(done.sensors)} sensors in {time.perf_counter() - started:.0f} s "
        f"and {peak_megabytes():.0f} MB, with a predicted IDF1 of {done.summary['idf1']:.3f}"
    )


if __name__ == "__main__":
    parser = arguments(__doc__)
    parser.add_argument("table", choices=["baselines", "ranking", "tune", "scale"])
    parser.add_argument("sites", nargs="*", default=["plan_hall", "plan_corner", "plan_crossing"])
    parser.add_argument("--layouts", type=int, default=30)
    parser.add_argument("--runs", type=int, default=2, help="Seeds for each of the varied layouts.")
    parser.add_argument("--only", default="", help="Tune only the constants whose names begin so.")
    parser.add_argument("--duration", type=float, help="Of each run, s.")
    arguments_given = parser.parse_args()
    globals()[arguments_given.table](arguments_given)
