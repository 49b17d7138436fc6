"""The default tracker on 30 s of real paths, filmed by the camera that `replay` chooses."""

from functools import partial
from pathlib import Path

from harness import (
    Bench,
    Tables,
    in_parallel,
    real_data,
    score_table,
    scored,
)
from recordings import FILES
from sim import replay

REPLAYED = ["ETH", "zara01", "students001", "Jülich corridor", "Jülich bottleneck"]


def replayed(bench: Bench, name: str, duration: float = 30) -> Path:
    file, options = FILES[name]
    run = bench.work / f"replay-{Path(file).stem}-{duration:g}-{bench.seed}"
    if not run.exists():
        replay(real_data() / file, run, options, duration=duration, seed=bench.seed)
    return run


def tables(bench: Bench) -> Tables:
    real_data()
    results = in_parallel(scored, in_parallel(partial(replayed, bench), REPLAYED))
    yield score_table(
        "replays", "Paths", {name: one.scores for name, one in zip(REPLAYED, results, strict=True)}
    )
