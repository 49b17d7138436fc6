"""What each part of the default tracker earns: 30 s of three crowded scenes, with one part left out.

CROWDTWIN_DATA=... python benchmarks/ablation.py --seed 0
"""

from functools import partial
from itertools import product
from pathlib import Path

from eval import Evaluation, evaluate, pool
from figures import arguments, in_parallel, print_table, real_data
from recordings import FILES
from sim import load_scenario, replay, simulate
from tracker import track, tracker_settings

_DURATION = 30  # s
SCENES = ["gate_rush", "students001", "Jülich bottleneck"]
_PILLARS = "site.pillars=[{centre: [-2.2, -3.5], radius: 0.9, height: 3.5}, {centre: [1.8, 4], radius: 0.9, height: 3.5}]"  # noqa: E501
WITHOUT = {
    "Nothing": "passes=2",
    "The second pass": "passes=1",
    "Exclusion": "likelihoods=[silhouette]",
    "Colour": "silhouette.colour=0",
    "The prior on height": "silhouette.stature=100",
    "Manoeuvres": "drift.manoeuvres=0",
    "Walls": "walls=false",
    "Following the exposure": "background.follow_exposure=false",
    "Trusting the site": "background.trust_site=false",
    "The margin round the area": "life_cycle.margin=0",
    "Rejoining": "life_cycle.rejoin=0",
    "Dropping ghost tracks": "life_cycle.drop_echoes=false",
    "Smoothing": "life_cycle.smoothing=null",
    "700 of the particles": "particles=300",
}


def _film(name: str, work: Path, seed: int) -> Path:
    run = work / f"ablation-{name.split()[-1]}-{seed}"
    if not run.exists() and name in FILES:
        replay(real_data() / FILES[name][0], run, FILES[name][1], duration=_DURATION, seed=seed)
    scenario, changes = ("gate", [_PILLARS, "conditions=clean"]) if name == "pillars" else (name, [])
    if not run.exists():
        simulate(load_scenario(scenario, seed=seed, duration=_DURATION, overrides=changes), run)
    return run


def _scored(change: str, run: Path) -> Evaluation:
    tracks = run / f"{change}.csv"
    if not tracks.exists():
        track(run, tracks, settings=tracker_settings(overrides=[change]))
    return evaluate(run, tracks)


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--scenes", nargs="+", default=SCENES, help="Or any scenario, or `pillars`.")
    parser.add_argument("--parts", nargs="+", default=list(WITHOUT), choices=list(WITHOUT))
    options = parser.parse_args()
    runs = in_parallel(partial(_film, work=options.work, seed=options.seed), options.scenes)
    changes = [WITHOUT[part] for part in options.parts]
    results = iter(in_parallel(_scored, *zip(*product(changes, runs), strict=True)))
    print_table({part: pool([next(results) for _ in runs]) | {"reached_gate": 0} for part in options.parts})


if __name__ == "__main__":
    main()
