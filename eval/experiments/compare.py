"""The `compare` command: designs on paired seeds, with no sensor."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from eval.experiments.jobs import Job, Observation
from eval.experiments.queue_runs import QUEUE_MEASURES, check_has_flows, picture_interval_for
from eval.experiments.running import MAX_RUNS, run_jobs
from eval.metrics.intervals import mean_and_interval
from eval.summary import Table
from sim.common.errors import InputError
from sim.common.seeds import check_seed
from sim.formats.output import whole_folder, write_text
from sim.formats.run_folder import REPORT, default_folder
from sim.formats.tables import write_csv
from sim.scenario.loading import load_scenario
from sim.scenario.schema import Scenario

_MOST_DESIGNS = 12
_COLUMNS = [
    "design",
    "measure",
    "runs",
    "mean",
    "low",
    "high",
    "difference",
    "difference_low",
    "difference_high",
]


@dataclass(frozen=True)
class Compared:
    """The result of `compare`.

    Attributes:
        folder: The folder that was written.
        runs: One row for each design and seed, with its measures and `warnings`.
        summary: One row for each design and measure: the mean over seeds, and its difference from the first
            design's, each with its 95% interval.
    """

    folder: Path
    runs: pd.DataFrame
    summary: pd.DataFrame

    def verdict(self) -> list[str]:
        """Say what each design changes.

        Returns:
            A few sentences for each design but the first, and then for any that did not clear.
        """
        figures, (first, *others) = (
            self.summary.set_index(["design", "measure"]),
            self.runs["design"].unique(),
        )
        said = []
        for name in others:
            wait, worst, queue = (
                figures.loc[(name, key)] for key in ("mean_wait", "wait_95", "longest_queue")
            )
            before = figures.loc[first, "mean"]
            way = "longer" if wait["difference_low"] > 0 else "less" if wait["difference_high"] < 0 else ""
            opening = (
                f"people wait {way} than with “{first}”"
                if way
                else f"waits do not clearly differ from “{first}”"
            )
            said.append(
                f"With “{name}”, {opening}: {wait['mean']:.1f} s on average against "
                f"{before['mean_wait']:.1f} s. The difference is {wait['difference']:+z.1f} s, with a 95% "
                f"interval from {wait['difference_low']:+z.1f} to {wait['difference_high']:+z.1f} s. One in "
                f"twenty waits over {worst['mean']:.0f} s against {before['wait_95']:.0f} s, and the longest "
                f"queue has {queue['mean']:.0f} people against {before['longest_queue']:.0f}."
            )
        for name, own in self.runs.groupby("design", sort=False):
            if stuck := (own["warnings"] != "").sum():
                said.append(
                    f"“{name}” did not clear in {stuck} of {len(own)} runs, so its true waits are longer."
                )
        return said

    def table(self) -> Table:
        """Format each measure of each design, with its difference from the first.

        Returns:
            The table's title, header and rows, as text.
        """
        designs, cells = self.runs["design"].unique().tolist(), {}
        for row in self.summary.dropna(subset="mean").itertuples():
            form = next(one.form for one in QUEUE_MEASURES if one.key == row.measure)
            ends = (
                form.split()[0].replace(":", ":+z").format(one)
                for one in (row.difference_low, row.difference_high)
            )
            has_interval = row.design != designs[0] and pd.notna(row.difference_low)
            cells[row.measure, row.design] = form.format(row.mean) + f" ({' to '.join(ends)})" * has_interval
        rows = [[one.label, *(cells.get((one.key, name), "–") for name in designs)] for one in QUEUE_MEASURES]
        return Table("Means over seeds (the 95% interval of the change)", ["Measure", *designs], rows)

    def json(self) -> str:
        """Format the verdict and the summary.

        Returns:
            The text of comparison.json.
        """
        summary = json.loads(self.summary.to_json(orient="records"))
        content = {
            "verdict": self.verdict(),
            "seeds": self.runs["seed"].unique().tolist(),
            "summary": summary,
        }
        return json.dumps(content, indent=2, ensure_ascii=False) + "\n"


def compare(
    scenarios: Sequence[Scenario | str | Path],
    output: str | Path | None = None,
    *,
    variants: Iterable[str] = (),
    seeds: int = 10,
    seed: int | None = None,
    duration: float | None = None,
    overrides: Iterable[str] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: bool = False,
) -> Compared:
    """Compare the waits, queues, throughput and level of service of designs, against the first.

    People arrive for each scenario's duration, and the run goes on until they have left. No sensor is used.

    Args:
        scenarios: The designs, each a scenario, its YAML file, or the name of a bundled one.
        output: The folder to write. By default, `runs/<first scenario>-compare`.
        variants: Further designs, each of which is the first file with one change, written as "a.b=value".
        seeds: The number of crowds. Every design gets the same ones.
        seed: The first seed. By default, the first scenario's.
        duration: A duration that replaces that of every file, s.
        overrides: Changes to every file, each written as "a.b=value".
        workers: The number of local worker processes. By default, one per core.
        scheduler: The address of a Dask scheduler, whose workers then do the runs.
        force: Whether to replace existing output.
        progress: Whether to show progress on standard error.

    Returns:
        The measures of every run, and their means and differences.
    """
    from eval.reporting.comparison_page import comparison_page

    designs = _designs(scenarios, list(variants), duration, list(overrides))
    first = next(iter(designs.values()))
    check_seed(start := first.seed if seed is None else seed)
    if not 2 <= seeds <= MAX_RUNS // len(designs):
        raise InputError(f"--seeds: {seeds} is out of range. Give 2 to {MAX_RUNS // len(designs):,}.")
    interval = picture_interval_for(max(one.duration for one in designs.values()))
    cells = [(name, number) for number in range(start, start + seeds) for name in designs]
    jobs = [
        Job(
            designs[name].model_copy(update={"seed": number}),
            Observation(has_queues=True, picture_interval=interval if number == start else None),
        )
        for name, number in cells
    ]
    folder = default_folder(f"{first.name}-compare") if output is None else Path(output)
    how: dict[str, Any] = {"workers": workers, "scheduler": scheduler, "force": force, "progress": progress}
    results = dict(zip(cells, run_jobs(jobs, folder, f"{first.name}-compare", **how)[0], strict=True))
    for (name, number), result in results.items():
        if "error" in result:
            raise InputError(f"{name}: the run with seed {number} failed: {result['error']}")
    runs = pd.DataFrame(
        [
            {"design": name, "seed": number, **one["measures"], "warnings": " ".join(one["warnings"])}
            for (name, number), one in results.items()
        ],
        columns=["design", "seed", *(one.key for one in QUEUE_MEASURES), "warnings"],
    )
    if (is_empty := runs.groupby("design")["mean_wait"].count() == 0).any():
        raise InputError(f"{is_empty.idxmax()}: nobody comes within its duration. Check its flows.")
    done = Compared(folder, runs, _summary(runs))
    with whole_folder(folder, force=True, seal=REPORT) as fresh:
        write_csv(runs, fresh / "runs.csv")
        write_csv(done.summary, fresh / "summary.csv")
        write_text(fresh / "comparison.json", done.json())
        by_design = {name: [one for key, one in results.items() if key[0] == name] for name in designs}
        page, plots = comparison_page(designs, by_design, done.verdict(), done.table(), interval)
        for name, plot in plots.items():
            (fresh / f"{name}.png").write_bytes(plot)
        write_text(fresh / REPORT, page)
    return done


def _designs(
    scenarios: Sequence[Scenario | str | Path],
    variants: list[str],
    duration: float | None,
    overrides: list[str],
) -> dict[str, Scenario]:
    if not scenarios or not 2 <= len(scenarios) + len(variants) <= _MOST_DESIGNS:
        raise InputError(
            f"compare: needs 2 to {_MOST_DESIGNS} designs. Name several scenarios, or add --variant."
        )
    designs: dict[str, Scenario] = {}
    for given, changes in [*((one, []) for one in scenarios), *((scenarios[0], [one]) for one in variants)]:
        if not isinstance(given, Scenario):
            given = load_scenario(given, duration=duration, overrides=[*overrides, *changes])
        elif changes or overrides or duration:
            raise InputError("compare: changes apply to files. Give a file, or change the scenario yourself.")
        check_has_flows(given)
        name = changes[0] if changes else given.name
        designs[f"{name} ({len(designs) + 1})" if name in designs else name] = given
    return designs


def _summary(runs: pd.DataFrame) -> pd.DataFrame:
    """A clearance time counts only if every run of that design has one."""
    rows, base = [], runs[runs["design"] == runs["design"].iloc[0]].set_index("seed")
    for name, own in runs.set_index("seed").groupby("design", sort=False):
        for key in (one.key for one in QUEUE_MEASURES):
            values, changes = own[key], own[key] - base[key]
            if key != "clearance_time":
                values, changes = values.dropna(), changes.dropna()
            rows.append(
                [
                    name,
                    key,
                    values.count(),
                    *mean_and_interval(values.tolist()),
                    *mean_and_interval(changes.tolist()),
                ]
            )
    return pd.DataFrame(rows, columns=_COLUMNS)
