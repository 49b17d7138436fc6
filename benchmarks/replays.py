"""The default tracker on 60 s of real paths, filmed by the camera that `replay` chooses.

CROWDTWIN_DATA=... python benchmarks/replays.py
"""

from functools import partial
from pathlib import Path

from figures import arguments, in_parallel, print_table, real_data, scored
from recordings import FILES
from sim import replay

REPLAYED = ["ETH", "zara01", "students001", "Jülich corridor", "Jülich bottleneck"]


def film(seed: int, start: float, work: Path, name: str) -> Path:
    file, options = FILES[name]
    run = work / f"replay-{Path(file).stem}-{start:g}-{seed}"
    if not run.exists():
        replay(real_data() / file, run, options, start=start, duration=60, seed=seed)
    return run


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--start", type=float, default=0.0)
    parser.add_argument("--files", nargs="+", default=REPLAYED, choices=list(FILES))
    options = parser.parse_args()
    real_data()
    runs = in_parallel(partial(film, options.seed, options.start, options.work), options.files)
    print_table(
        {name: one.scores for name, one in zip(options.files, in_parallel(scored, runs), strict=True)}
    )


if __name__ == "__main__":
    main()
