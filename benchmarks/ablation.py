"""An ablation: the default tracker on three crowded scenes, with one part left out at a time."""

from functools import partial
from itertools import product, repeat
from pathlib import Path

from eval import Evaluation, evaluate, pool
from harness import (
    Bench,
    Table,
    Tables,
    in_parallel,
    score_table,
)
from recordings import FILES
from replays import replayed
from tracker import track, tracker_settings

_DURATION = 20  # s
_SCENES = ["gate_rush", "students001", "Jülich bottleneck"]
_PILLARS = "site.pillars=[{centre: [-2.2, -3.5], radius: 0.9, height: 3.5}, {centre: [1.8, 4], radius: 0.9, height: 3.5}]"  # noqa: E501
# Some parts are meant for scenes where people are hidden, or where they stop and turn abruptly.
_ELSEWHERE = {"pillars": ["The linker", "Walls"], "room": ["Manoeuvres"]}
WITHOUT = {
    "Nothing": "passes=2",
    "The second pass": "passes=1",
    "Exclusion": "likelihoods=[silhouette]",
    "Colour": "silhouette.colour=0",
    "The prior on height": "silhouette.stature=100",
    "Manoeuvres": "drift.manoeuvres=0",
    "Walls": "walls=false",
    "Exposure compensation": "background.follow_exposure=false",
    "The site as a background prior": "background.trust_site=false",
    "The margin round the area": "life_cycle.margin=0",
    "The linker": "life_cycle.relink=false",
    "Smoothing": "life_cycle.smoothing=null",
    "700 of the particles": "particles=300",
}


def _recording(bench: Bench, name: str) -> Path:
    if name in FILES:
        return replayed(bench, name, _DURATION)
    if name == "pillars":
        return bench.recording("gate", bench.seed, _PILLARS, "conditions=clean", "duration=30")
    return bench.recording(name, bench.seed, f"duration={_DURATION}")


def _scored(change: str, run: Path) -> Evaluation:
    tracks = run / f"{change}.csv"
    if not tracks.exists():
        track(run, tracks, settings=tracker_settings(overrides=[change]))
    return evaluate(run, tracks)


def tables(bench: Bench) -> Tables:
    runs = in_parallel(partial(_recording, bench), _SCENES)
    results = iter(in_parallel(_scored, *zip(*product(WITHOUT.values(), runs), strict=True)))
    yield score_table("ablation", "Left out", {part: pool([next(results) for _ in runs]) for part in WITHOUT})
    rows = []
    for scene, run in zip(_ELSEWHERE, in_parallel(partial(_recording, bench), _ELSEWHERE), strict=True):
        changes = [WITHOUT[part] for part in ("Nothing", *_ELSEWHERE[scene])]
        whole, *others = (f"{one.scores['idf1']:.3f}" for one in in_parallel(_scored, changes, repeat(run)))
        rows += [[part, scene, whole, own] for part, own in zip(_ELSEWHERE[scene], others, strict=True)]
    yield Table("ablation-elsewhere", ["Left out", "Scene", "IDF1 with it", "IDF1 without it"], rows)
