"""Whole journeys before and after stitching, pooled over seeds.

python benchmarks/journeys.py concourse --trackers published default
"""

from pathlib import Path

from accuracy import film
from eval import Evaluation, evaluate, pool
from figures import arguments, in_parallel, tracked
from sim import load_site, read_trajectories
from sim.formats.tables import write_csv
from sim.formats.trajectories.table import LEADING
from tracker import stitch

_COLUMNS = {
    "successor_accuracy": "{:.1%}",
    "od_accuracy": "{:.2%}",
    "gate_accuracy": "{:.1%}",
    "idf1": "{:.3f}",
}


def variants_of(
    scenario: str, seed: int, work: Path, preset: str, stitchers: list[str]
) -> dict[str, Evaluation]:
    run = film(scenario, work, seed)
    tracks, site = tracked(run, preset), load_site(run)
    table, scratch = read_trajectories(tracks).table, run / "stitching.csv"
    # Unstitched, every fragment claims to have no successor.
    write_csv(table.assign(source_id=table["id"]), scratch)
    found = {"none": evaluate(run, scratch)}
    for stitcher in stitchers:
        name, _, without = stitcher.partition("-")
        write_csv(table[LEADING] if without == "looks" else table, scratch)
        stitch(scratch, scratch, preset=name, site=None if without == "site" else site, force=True)
        found[stitcher] = evaluate(run, scratch)
    return found


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("scenario")
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--trackers", nargs="+", default=["default"])
    parser.add_argument(
        "--stitchers", nargs="+", default=["default"], help="Presets. Add -site or -looks to go without."
    )
    options = parser.parse_args()
    seeds = range(options.seed, options.seed + options.runs)
    for preset in options.trackers:
        jobs = [(options.scenario, seed, options.work, preset, options.stitchers) for seed in seeds]
        runs = in_parallel(variants_of, *zip(*jobs, strict=True))
        people = sum(run["none"].outcomes.truth["id"].nunique() for run in runs)
        for stitcher in runs[0]:
            scores = pool([run[stitcher] for run in runs])
            cells = [
                f"{name} {form.format(scores[name])}" for name, form in _COLUMNS.items() if name in scores
            ]
            counts = f"{scores['fragments']} fragments of {people} people, {scores['journeys']} journeys"
            print(f"{preset} tracker, stitcher {stitcher}: {', '.join(cells)}; {counts}", flush=True)


if __name__ == "__main__":
    main()
