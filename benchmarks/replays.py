"""The default tracker on 60 s of real paths, filmed by the camera that `replay` chooses.

CROWDTWIN_DATA=... python benchmarks/replays.py
"""

from functools import partial
from pathlib import Path

from figures import arguments, in_parallel, print_table, real_data, scored
from sim import ReadOptions, replay

FILES = {
    "ETH": ("eth/obsmat.txt", ReadOptions(fps=15)),
    "zara01": ("ucy/crowds_zara01.txt", ReadOptions("sgan", 25)),
    "students001": ("ucy/students001.txt", ReadOptions("sgan", 25)),
    "Jülich corridor": ("juelich/traj_UNI_CORR_500_01.txt", ReadOptions(unit="m")),
    "Jülich bottleneck": ("juelich/040_c_56_h-.txt", ReadOptions()),
}


def film(seed: int, start: float, work: Path, name: str) -> Path:
    file, options = FILES[name]
    run = work / f"replay-{Path(file).stem}-{start:g}-{seed}"
    if not run.exists():
        replay(real_data() / file, run, options, start=start, duration=60, seed=seed)
    return run


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--start", type=float, default=0.0)
    parser.add_argument("--files", nargs="+", default=list(FILES), choices=list(FILES))
    options = parser.parse_args()
    real_data()
    runs = in_parallel(partial(film, options.seed, options.start, options.work), options.files)
    print_table(
        {name: one.scores for name, one in zip(options.files, in_parallel(scored, runs), strict=True)}
    )


if __name__ == "__main__":
    main()
