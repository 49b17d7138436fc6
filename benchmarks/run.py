"""Measures the tables of the manual and stores them in results.json. `make bench` runs all of them.

python benchmarks/run.py [BENCHMARK ...]
python docs/make_tables.py    then writes the tables into the manual and the README
"""

import argparse
import json
import platform
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from time import perf_counter

from filelock import FileLock
from loky import cpu_count

from harness import Bench, MissingInputError
from sim.common.version import code_version

RESULTS = Path(__file__).with_name("results.json")
# Each is a function that takes a `Bench` and yields tables.
ACCURACY = {
    "real-sensors": "real_sensors.tables",
    "left-out": "left_out.tables",
    "real-cameras": "real_cameras.tables",
    "real-twins": "real_twins.tables",
    "box-trackers": "against_box_trackers.tables",
    "kalman": "against_kalman.tables",
    "floor-points": "floor_points.tables",
    "existence": "existence.tables",
    "conditions": "installation.tables",
    "generated-detector": "generated.detector",
    "faults": "faults.tables",
    "matching": "faults.matching",
    "calibration": "calibration.tables",
    "fusion": "fusion.tables",
    "motion-models": "accuracy.tables",
    "replays": "replays.tables",
    "cameras": "cameras.tables",
    "ablation": "ablation.tables",
    "suite": "studies.suite",
    "behaviour": "studies.behaviour",
    "floor-field": "studies.floor_field",
    "logit-twin": "recovery.logit",
    "camera-twin": "recovery.through_the_camera",
    "model-choice": "recovery.model_choice",
    "real-fits": "estimation.held_out",
    "motion-modes": "estimation.motion_modes",
    "forecasts": "forecasts.tables",
    "destinations": "destinations.tables",
    "taps": "taps.tables",
    "crowds": "crowds.tables",
    "juelich": "closed_loop.juelich",
    "central": "closed_loop.central",
    "what-if": "closed_loop.what_if",
    "corridors": "corridors.tables",
    "journeys": "journeys.tables",
    "stitching": "stitching.tables",
    "occlusion": "occlusion.trials",
    "occlusion-scenes": "occlusion.scenes",
    "repeatability": "repeatability.tables",
    "thesis": "thesis.tables",
    "planning": "planning.baselines",
    "planning-model": "planning.ranking",
}
# These measure time, so nothing else may run beside them.
TIMED = {
    "generated-speed": "generated.speed",
    "plain-video": "plain_video.tables",
    "whole-day": "whole_day.tables",
    "planning-time": "planning.times",
    "speed-profile": "speed.profiles.tables",
    "speed-commands": "speed.tables.commands",
    "speed-parts": "speed.tables.parts",
    "speed-scaling": "speed.tables.scaling",
}
BENCHMARKS = ACCURACY | TIMED


def _output(*command: str) -> str:
    try:
        return subprocess.run(command, capture_output=True, text=True, cwd=RESULTS.parent).stdout.strip()
    except OSError:
        return ""


def _machine() -> str:
    models = (
        line.partition(":")[2] for line in _output("lscpu").splitlines() if line.startswith("Model name")
    )
    processor = next(models, platform.machine()).strip()
    return f"{cpu_count()} cores of {processor}, {platform.system()}, Python {platform.python_version()}"


def measure(name: str, bench: Bench, file: Path) -> None:
    module, _, function = BENCHMARKS[name].rpartition(".")
    tables, started, commit = {}, perf_counter(), _output("git", "rev-parse", "--short", "HEAD")
    for table in getattr(import_module(module), function)(bench):
        lines = [[str(cell) for cell in row] for row in (table.header, *table.rows)]
        tables[table.name] = [" | ".join(line) for line in lines]
        print("", table.name, *tables[table.name], sep="\n", flush=True)
    minutes = round((perf_counter() - started) / 60, 1)
    entry = {
        "seed": bench.seed,
        "commit": commit,
        "machine": _machine(),
        "minutes": minutes,
        "tables": tables,
    }
    with FileLock(bench.work / "results.lock"):
        results = (json.loads(file.read_text(encoding="utf-8")) if file.exists() else {}) | {name: entry}
        ordered = {one: results[one] for one in BENCHMARKS if one in results}
        file.write_text(json.dumps(ordered, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("names", nargs="*", metavar="BENCHMARK", help=", ".join(BENCHMARKS))
    parser.add_argument("--seed", type=int, default=300, help="The first seed. Use 0 while tuning.")
    parser.add_argument("--work", type=Path, default=Path("runs/benchmarks"), help="Keeps the recordings.")
    parser.add_argument("--results", type=Path, default=RESULTS, help="The file to store the tables in.")
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in BENCHMARKS]:
        parser.error(f"there is no benchmark {unknown[0]}. Choose from {', '.join(BENCHMARKS)}.")
    (work := options.work.absolute() / code_version()).mkdir(parents=True, exist_ok=True)
    for name in options.names or BENCHMARKS:
        try:
            measure(name, Bench(options.seed, work), options.results)
        except MissingInputError as error:
            print(f"Skipped {name}, and kept its stored tables: {error}", file=sys.stderr)


if __name__ == "__main__":
    main()
