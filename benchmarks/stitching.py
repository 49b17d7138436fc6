"""Stitching real paths that are cut by gaps, beside a plain stitcher; and how time grows with the fragments.

CROWDTWIN_DATA=... python benchmarks/stitching.py
"""

import resource
from dataclasses import replace
from time import perf_counter

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from figures import arguments, in_parallel
from recordings import real_paths
from sim import Trajectories
from tracker.stitching.stitching import stitched

RUNS = {"students001": 3, "Grand Central": 2, "Jülich corridor": 20}  # The smaller the file, the more cuts.
GATES = (0.25, 0.5, 0.75, 1.0, 1.25, 1.5, 2.0, 2.5, 3.0, 4.0, 6.0)  # m
LONGEST = (4.5, 5.0, 7.5)  # s
WINDOWS = (0.9, 1.7, 2.5)  # s


def cut(paths: Trajectories, seed: int) -> tuple[Trajectories, pd.Series]:
    """Gaps of 1 to 4 s about every 12 s, and 5 cm of noise. Also gives each fragment's successor, or 0."""
    rng, parts, people = np.random.default_rng(seed), [], []
    for person, rows in paths.table[["frame", "time", "id", "x", "y"]].groupby("id"):
        begin = rows["time"].min()
        while begin <= rows["time"].max():
            finish = begin + 1 + rng.exponential(8.5)
            if len(part := rows[rows["time"].between(begin, finish)]) > 1:
                parts.append(part)
                people.append(person)
            begin = finish + rng.uniform(1, 4)
    ids = pd.Series(rng.permutation(len(parts)) + 1)
    table = pd.concat(part.assign(id=number) for part, number in zip(parts, ids, strict=True))
    table[["x", "y"]] += rng.normal(0, 0.05, (len(table), 2))
    successors = ids.groupby(people).shift(-1, fill_value=0).set_axis(ids).sort_index()
    return replace(paths, table=table.sort_values(["frame", "id"], ignore_index=True)), successors


def plain_successors(fragments: pd.DataFrame, window: float) -> dict[tuple[float, float], pd.Series]:
    """Constant velocity from both ends and one assignment, for each gate and longest gap."""

    def side(rows: pd.DataFrame, at: int) -> list[float]:
        near = rows[(rows["time"] - rows["time"].iloc[at]).abs() <= window]
        near = near if len(near) > 1 else rows.iloc[[0, 1] if at == 0 else [-2, -1]]
        velocity, place = np.polyfit(near["time"] - rows["time"].iloc[at], near[["x", "y"]], 1)
        return [rows["time"].iloc[at], *place, *velocity]

    ids, groups = zip(*fragments.groupby("id"), strict=True)
    ends, starts = (np.array([side(rows, at) for rows in groups]) for at in (-1, 0))
    gap, way = starts[:, 0] - ends[:, :1], starts[:, 1:3] - ends[:, None, 1:3]
    cost = (
        sum(
            np.linalg.norm(way - velocity * gap[..., None], axis=2)
            for velocity in (ends[:, None, 3:], starts[:, 3:])
        )
        / 2
    )
    found = {}
    for gate in GATES:
        for longest in LONGEST:
            gain = np.where((gap > 0) & (gap <= longest), np.maximum(gate - cost, 0), 0)
            rows, columns = linear_sum_assignment(gain, maximize=True)
            found[gate, longest] = pd.Series(
                np.where(gain[rows, columns] > 0, np.array(ids)[columns], 0), ids
            )
    return found


def successors_in(table: pd.DataFrame) -> pd.Series:
    firsts = table.dropna(subset="source_id").drop_duplicates("source_id")
    return (
        firsts.groupby("id")["source_id"].shift(-1, fill_value=0).set_axis(firsts["source_id"]).sort_index()
    )


def errors_on(
    name: str, seeds: range, presets: tuple[str, ...] = ("default", "published", "greedy")
) -> dict[str, int]:
    """The plain stitcher gets the one setting that is best on these very cuts."""
    paths, errors, plain = (
        real_paths(name),
        dict.fromkeys(["fragments", *presets], 0),
        dict[tuple[float, ...], int](),
    )
    for seed in seeds:
        fragments, truth = cut(paths, seed)
        errors["fragments"] += len(truth)
        for preset in presets:
            errors[preset] += int(
                (successors_in(stitched(fragments, preset=preset)).to_numpy() != truth.to_numpy()).sum()
            )
        for window in WINDOWS:
            for setting, found in plain_successors(fragments.table, window).items():
                plain[*setting, window] = plain.get((*setting, window), 0) + int((found != truth).sum())
    return errors | {"plain": min(plain.values())}


def time_for(count: int) -> tuple[int, float, float]:
    """Cut Grand Central, repeated in time: the fragments, and the seconds and MB that they take."""
    paths, rng = cut(real_paths("Grand Central"), 0)[0], np.random.default_rng(0)
    once, size = paths.table, paths.table["id"].max()
    period = once[["frame", "time", "id"]].max() * [2, 2, 1]
    table = pd.concat(
        [once + (period * turn).reindex(once.columns, fill_value=0) for turn in range(-(-count // size))]
    )
    table = (
        table[table["id"].isin(table["id"].drop_duplicates()[:count])]
        .astype({"frame": int, "id": int})
        .reset_index(drop=True)
    )
    table[["x", "y"]] += rng.normal(0, 0.02, (len(table), 2))
    stitched(replace(paths, table=table[:2000]))  # Loads the kernels.
    started = perf_counter()
    stitched(replace(paths, table=table))
    return (
        table["id"].nunique(),
        perf_counter() - started,
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
    )


if __name__ == "__main__":
    parser = arguments(__doc__)
    parser.add_argument("--parts", nargs="+", default=["errors", "scale"])
    options = parser.parse_args()
    for data in RUNS if "errors" in options.parts else ():
        print(data, errors_on(data, range(options.seed, options.seed + RUNS[data])), flush=True)
    for size in (10_000, 100_000) if "scale" in options.parts else ():
        print("{:,} fragments: {:.1f} s, {:.0f} MB".format(*in_parallel(time_for, [size])[0]), flush=True)
