"""Stitching real paths that are cut by gaps, beside a plain stitcher."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from harness import (
    Bench,
    Table,
    Tables,
    in_parallel,
    real_data,
)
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
        velocity, position = np.polyfit(near["time"] - rows["time"].iloc[at], near[["x", "y"]], 1)
        return [rows["time"].iloc[at], *position, *velocity]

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


def tables(bench: Bench) -> Tables:
    real_data()
    found = in_parallel(errors_on, RUNS, [bench.seeds(count) for count in RUNS.values()])
    columns = ("fragments", "default", "plain", "published", "greedy")
    rows = [
        [name, *(f"{own[column]:,}" for column in columns)] for name, own in zip(RUNS, found, strict=True)
    ]
    yield Table("stitching", ["Paths", "Fragments", "`default`", "Plain", "`published`", "`greedy`"], rows)
