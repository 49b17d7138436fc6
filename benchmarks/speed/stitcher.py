"""How the stitcher's time grows with the number of fragments."""

from dataclasses import replace
from time import perf_counter

import numpy as np
import pandas as pd

from harness import Bench, in_parallel, peak_megabytes
from recordings import real_paths
from speed.timing import Rows
from stitching import cut
from tracker.stitching.stitching import stitched


def time_for(count: int) -> tuple[float, float]:
    """Cut Grand Central, repeated in time: the seconds and MB that so many fragments take."""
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
    return perf_counter() - started, peak_megabytes()


def rows(bench: Bench) -> Rows:
    (few, _), (many, peak) = (in_parallel(time_for, [count])[0] for count in (10_000, 100_000))
    label = "Ten times the fragments: stitching, from 10,000"
    yield label, f"{many:.1f} s, {peak:.0f} MB", f"{few:.1f} s", f"{many / few:.1f}", "≤ 12"
