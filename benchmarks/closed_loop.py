"""From real paths to a scenario, and what that scenario then predicts."""

import json
from functools import partial
from itertools import product
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd
import shapely

from eval import compare, learn
from eval.flows.paths import STEP, Paths
from eval.learning.pauses import with_pauses
from harness import Bench, Table, Tables, in_parallel, real_data, tracked
from juelich_runs import RUNS, figures_of, real_run, site_of
from peers import peer
from recordings import real_paths
from sim import Scenario, Trajectories, load_scenario, load_site
from sim.simulation.walking import walk
from sim.world import Site

_TAUGHT = "180-180-120"  # The middle one of the congested runs.
_SEEDS = 5
_PEER_GRID = {"time_gap": (0.4, 0.6, 0.8, 1.0), "radius": (0.12, 0.15, 0.18)}  # s, m
_HALF = 300.0  # s


def _learned(bench: Bench, name: str, table: pd.DataFrame, site: Site | None) -> tuple[Scenario, float]:
    table[["frame", "time", "id", "x", "y"]].to_csv(file := bench.work / f"{name}.csv", index=False)
    started = perf_counter()
    done = learn(file, bench.work / f"{name}.yaml", site=site, seed=bench.seed, force=True)
    return load_scenario(done.file), perf_counter() - started


def _corridor(crowd: dict[str, Any], name: str, seed: int) -> tuple[float, float]:
    flows = [{"from": "start", "to": "end", "count": RUNS[name]}]
    keys = {"seed": seed, "duration": 1, "site": site_of(name, RUNS[name]), "crowd": crowd | {"flows": flows}}
    return figures_of(walk(Scenario.model_validate(keys), 1 / 6, 300).paths.table)


def _peer_corridor(bench: Bench, name: str, speed: float, settings: dict[str, float]) -> tuple[float, float]:
    site, file = (
        Site.model_validate(site_of(name, RUNS[name])),
        bench.work / f"peer-{name}-{json.dumps(list(settings.values()))}.csv",
    )
    floor = next(
        one for one in shapely.get_parts(site.free_floor()) if one.intersects(site.zone("start").centroid)
    )
    areas = {"floor": floor.wkt, "start": site.zone("start").wkt, "end": site.zone("end").wkt}
    peer("jupedsim_run", **areas, people=RUNS[name], speed=speed, seed=bench.seed, output=file, **settings)
    return figures_of(pd.read_csv(file))


def juelich(bench: Bench) -> Tables:
    real = {name: figures_of(real_run(name).table) for name in RUNS}
    scenario, seconds = _learned(
        bench, "corridor", real_run(_TAUGHT).table, Site.model_validate(site_of(_TAUGHT, RUNS[_TAUGHT]))
    )
    crowd, others = scenario.crowd.model_dump() | {"warm_up": 0}, [name for name in RUNS if name != _TAUGHT]
    found: dict[str, Any] = {}
    for label, own in (("Learned", crowd), ("Default", {})):
        runs = in_parallel(partial(_corridor, own), *zip(*product(others, bench.seeds(_SEEDS)), strict=True))
        found[label] = np.reshape(runs, (len(others), _SEEDS, 2)).mean(axis=1)
    speed = sum(one.share * one.speed.mean for one in scenario.crowd.groups.values())
    grid = [dict(zip(_PEER_GRID, one, strict=True)) for one in product(*_PEER_GRID.values())]
    misses = np.array(in_parallel(partial(_peer_corridor, bench, _TAUGHT, speed), grid)) / real[_TAUGHT]
    best = grid[np.nanargmin((np.log(misses) ** 2).sum(axis=1))]
    found["JuPedSim"] = np.array(
        in_parallel(partial(_peer_corridor, bench, speed=speed, settings=best), others)
    )
    errors = [own / [real[name] for name in others] - 1 for own in found.values()]
    rows = [
        [
            name,
            "{:.2f} /s, {:.1f} s".format(*real[name]),
            *("{:+z.0%}, {:+z.0%}".format(*own[row]) for own in errors),
        ]
        for row, name in enumerate(others)
    ]
    rows.append(
        ["Mean absolute error", "", *("{:.1%}, {:.1%}".format(*np.abs(own).mean(axis=0)) for own in errors)]
    )
    print(f"Learned in {seconds:.0f} s. JuPedSim's best settings: {best}")
    yield Table("juelich-predictions", ["Run", "Real flow and time", *found], rows)


def _in_the_hall(table: pd.DataFrame, site: Site, start: float) -> list[float]:
    """Mean speed, the mean time of those who come and go within five minutes, and the mean number present."""
    rows = Paths.of(Trajectories(table, None), site, (start, start + _HALF)).rows
    stays = rows.groupby("id")["time"].agg(["min", "max"])
    whole = stays[(stays["min"] > start + 1) & (stays["max"] < start + _HALF - 1)]
    return [rows["speed"].mean(), (whole["max"] - whole["min"]).mean(), len(rows) * STEP / _HALF]


def _simulated_hall(scenario: Scenario, seed: int) -> list[float]:
    return _in_the_hall(walk(scenario.model_copy(update={"seed": seed}), 0.8).paths.table, scenario.site, 0)


def central(bench: Bench) -> Tables:
    real_data()
    table = real_paths("Grand Central").table
    table = table.assign(time=table["time"] - table["time"].min())
    scenario, seconds = _learned(bench, "central", table[table["time"] < _HALF], None)
    # The file has no rows while someone stands still. Each half is filled in from itself alone.
    halves = {start: table[table["time"].between(start, start + _HALF)] for start in (0, _HALF)}
    recorded = _in_the_hall(table, scenario.site, _HALF)
    first, second = (_in_the_hall(with_pauses(own), scenario.site, start) for start, own in halves.items())
    # No recording of the first five minutes can tell how many more people will come in the next.
    comers = (table.groupby("id")["time"].min() // _HALF).value_counts()
    busier = scenario.crowd.model_copy(update={"demand": comers[1] / comers[0]})
    ours = [
        np.mean(in_parallel(partial(_simulated_hall, one), bench.seeds(_SEEDS)), axis=0)
        for one in (scenario, scenario.model_copy(update={"crowd": busier}))
    ]
    figures = {"Mean speed, m/s": "{:.2f}", "Travel time, s": "{:.1f}", "People present": "{:.1f}"}
    rows = [
        [
            name,
            *(form.format(own[row]) for own in (first, second)),
            *(f"{form.format(own[row])} ({own[row] / second[row] - 1:+z.0%})" for own in ours),
            f"{form.format(recorded[row])} ({ours[0][row] / recorded[row] - 1:+z.0%})",
        ]
        for row, (name, form) in enumerate(figures.items())
    ]
    print(f"Learned in {seconds:.0f} s.")
    yield Table(
        "central-predictions",
        [
            "Figure",
            "First five minutes",
            "Next five",
            "Learned from the first",
            f"With demand × {busier.demand:.2f}",
            "Next five without pauses, and our error",
        ],
        rows,
    )


def what_if(bench: Bench) -> Tables:
    """The true scenario and the learned one are changed alike, and each is run on seeds of its own."""
    run, changes = bench.recording("gate", bench.seed), ["site.gates.B.direction=closed", "crowd.demand=1.3"]
    learned = learn(
        tracked(run), bench.work / "gates.yaml", site=load_site(run), seed=bench.seed, force=True
    ).file
    columns = []
    for index, scenario in enumerate(("gate", str(learned))):
        done = compare(
            [scenario],
            bench.work / f"what-if-{index}",
            variants=changes,
            seed=bench.seed + 100 * (index + 1),
            force=True,
        )
        waits = done.summary[done.summary["measure"] == "mean_wait"]
        form = "{difference:+z.1f} ({difference_low:+z.1f} to {difference_high:+z.1f})"
        columns.append(
            [f"{waits['mean'].iloc[0]:.1f}", *(form.format(**row) for row in waits.to_dict("records")[1:])]
        )
    names = "Mean wait as it is, s", "Change with gate B closed, s", "Change with 30% more demand, s"
    yield Table(
        "what-if",
        ["Figure", "True scenario", "Learned through the camera"],
        list(zip(names, *columns, strict=True)),
    )
