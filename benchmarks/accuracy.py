"""The default tracker with each motion model, at the clean ticket gates."""

from itertools import product

from eval import pool
from harness import Bench, Tables, in_parallel, score_table, scored
from sim.dynamics.catalogue import MODELS

CLEAN_GATE = ("conditions=clean", "duration=20")
SEEDS = 5


def tables(bench: Bench) -> Tables:
    runs, motions = bench.recordings("gate", SEEDS, *CLEAN_GATE), [*MODELS, "adaptive"]
    jobs = [(run, "default", motion) for motion, run in product(motions, runs)]
    results = iter(in_parallel(scored, *zip(*jobs, strict=True)))
    scores = {f"`{motion}`": pool([next(results) for _ in runs]) for motion in motions}
    yield score_table("motion-models", "Motion model", scores)
