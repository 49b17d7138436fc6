"""The ticket gates under harsh conditions, tracked with and without their taps."""

from functools import partial
from pathlib import Path

from eval import Evaluation, evaluate, pool
from harness import Bench, Table, Tables, in_parallel, scored
from installation import DURATION
from sim import load_scenario, open_recording, simulate
from sim.formats.rewriting import keys_of, write_recording
from tracker import track, tracker_settings

_TAPS = "{type: taps, clock_offset: 3}"
_POINTS = "{type: detections, noise: 0.15, missed: 0.2, missed_for: 1, frame_rate: 2.5}"
# The stereo runs are those of the benchmark `conditions`.
_CASES = {
    "`gate_rush`, stereo": ("gate_rush", "conditions=harsh", f"duration={DURATION}"),
    "`gate`, floor points": (
        "gate",
        "conditions=harsh",
        "duration=60",
        "sensors.stereo=null",
        f"sensors.counter={_POINTS}",
    ),
}


def _both(bench: Bench, case: str, seed: int) -> tuple[Evaluation, Evaluation]:
    """The taps come from the same crowd, simulated again without its camera."""
    name, *changes = _CASES[case]
    run = bench.recording(name, seed, *changes)
    only_taps = [*changes[:2], "sensors.stereo=null", f"sensors.gates={_TAPS}"]
    simulate(load_scenario(name, seed=seed, overrides=only_taps), run / "gates", force=True)
    keys = keys_of(opened := open_recording(run))
    keys["sensors"]["gates"] = {"type": "taps", "taps": "gates/frames/gates/taps.csv"}
    write_recording(keys, opened, file := Path(run, "with-taps.yaml"), force=True)
    tracks = track(file, run / "with-taps.csv", settings=tracker_settings().for_scoring(), force=True).file
    return scored(run), evaluate(run, tracks)


def tables(bench: Bench) -> Tables:
    rows = []
    for case in _CASES:
        results = in_parallel(partial(_both, bench, case), bench.seeds(5))
        both = [pool(list(own)) for own in zip(*results, strict=True)]
        errors = [round((1 - one["gate_accuracy"]) * one["gate_choices"]) for one in both]
        rows.append([case, both[0]["gate_choices"], *errors, *(f"{one['idf1']:.3f}" for one in both)])
    header = ["Scene", "Gate choices", "Wrong without taps", "Wrong with taps", "IDF1 without", "IDF1 with"]
    yield Table("taps", header, rows)
