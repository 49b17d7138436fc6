"""Figures that describe a detector's boxes with no labels, and that are the same for real and simulated ones.

Boxes that link up over several frames are taken to be people.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sim.common.chains import Chains
from sim.common.kernels import Array
from sim.vision.placed_lens import PlacedLens

_LASTING = 5  # Boxes in a chain that is taken for a person.
_REACH, _SPEED = np.array([0.3, 0.3, 0.45, 0.5]), 1.6  # Of a link: in sizes, and in sizes a second.
_LONG_LAG = 3  # Frames.
_WANDERING = 2.0  # s
_STILL = 0.1  # Sizes.
_CELL = np.array([0.2, 0.8])  # Across and down, in usual sizes of a box.
_PASSES, _WEAK = 3, 0.12  # A cell is obscured if so many chains have scores of this rank there.
_SIDES = ["top", "bottom"]


def statistics_of(frames: Sequence[Array], lens: PlacedLens, interval: float) -> dict[str, float]:
    """Of boxes (n, 4 or more) in the real image. A figure with too little to go on is NaN."""
    table = _linked(frames, lens, interval)
    chains = table.groupby("chain")
    table = table.assign(
        length=chains["age"].transform("size"), ends=chains["age"].transform("max") == table["age"]
    )
    people, brief = table[table["length"] >= _LASTING], table[table["length"] <= 2]
    known = people[(people["age"] >= _LASTING - 1) & ~people["is_cut"] & (people["frame"] < len(frames) - 1)]
    clear = people[~people["is_cut"] & (people["overlap"] < 0.05)]
    clear = clear if len(clear) >= 40 else people[~people["is_cut"]]
    short, long = (_roughness(people, clear, _SIDES, lag) for lag in (1, _LONG_LAG))
    return {
        "roughness": short,
        "swaying": _roughness(people, clear, ["middle"], 1),
        "pulsing": _roughness(people, clear, ["width"], 1),
        "lasting": long / short if short else np.nan,
        "ended": _mean(known.loc[known["overlap"] < 0.05, "ends"]),
        "ended_hidden": _mean(known.loc[known["overlap"] > 0.5, "ends"]),
        "wandering": (people.groupby("chain")["metres"].diff(max(1, round(_WANDERING / interval))))
        .loc[clear.index]
        .abs()
        .median(),
        "overlapping": _mean(table["overlap"] > 0.6),
        "lone": (brief["overlap"] < 0.3).sum() / len(frames),
        "doubled": (brief["overlap"] >= 0.3).sum() / max(len(people), 1),
        "shape": (clear["width"] / (clear["bottom"] - clear["top"])).median(),
        "height": clear["metres"].median(),
        "smallest": people["size"].quantile(0.01),
        "fixed": float(_fixed_positions(people, len(frames))),
    }


def obscured_parts(frames: Sequence[Array], lens: PlacedLens, interval: float) -> list[list[float]]:
    """Cells of the image in which everyone who passes gets a weak box, as behind a post."""
    table = _linked(frames, lens, interval).assign(score=np.concatenate(frames)[:, 4])
    is_person = table.groupby("chain")["age"].transform("size") >= _LASTING
    clear = table[is_person & ~table["is_cut"] & (table["overlap"] < 0.3)]
    cell = clear["size"].median() * _CELL
    cells = clear.assign(rank=clear["score"].rank(pct=True)).groupby(
        [clear["middle"] // cell[0], clear["bottom"] // cell[1]]
    )
    is_weak = (cells["chain"].nunique() >= _PASSES) & (cells["rank"].median() < _WEAK)
    corners = np.reshape(is_weak.index[is_weak].tolist(), (-1, 2))[:500] * cell
    return np.hstack([corners, corners + cell]).round(1).tolist()


def _mean(values: pd.Series) -> float:
    return float(values.mean()) if len(values) >= 20 else np.nan


def _roughness(people: pd.DataFrame, clear: pd.DataFrame, sides: list[str], lag: int) -> float:
    """The median second difference of a box's sides, as a share of its size."""
    own = people.groupby("chain")[sides]
    bends = (own.shift(lag) + own.shift(-lag) - 2 * people[sides]).abs().div(people["size"], axis=0)
    bends = bends.loc[clear.index].dropna()
    return float(bends.median().mean()) if len(bends) >= 10 else np.nan


def _fixed_positions(people: pd.DataFrame, frames: int) -> int:
    """Places that have a box in every part of the recording, and in much of it."""
    moves = people.groupby("chain")[["middle", "bottom"]].diff(_LONG_LAG).abs().sum(axis=1, skipna=False)
    people = people[moves < _STILL * people["size"]]
    cells = [(people[name] / people["size"].median() * 2).round() for name in ("middle", "bottom")]
    seen = people.groupby(cells)["frame"].agg(["size", lambda own: (own * 5 // frames).nunique()])
    return int(((seen.iloc[:, 0] > 0.15 * frames) & (seen.iloc[:, 1] == 5)).sum())


def _linked(frames: Sequence[Array], lens: PlacedLens, interval: float) -> pd.DataFrame:
    chains, rows, labels, count = Chains(4), [], np.empty(0, int), 0
    reach = _REACH + _SPEED * min(interval, 0.5) * np.array([1, 0.3, 0.3, 0])
    for frame, boxes in enumerate(own[:, :4] for own in frames):
        (left, top, right, bottom), sizes = boxes.T, (boxes[:, 2:] - boxes[:, :2]).max(axis=1)
        values = np.column_stack([(left + right) / 2, top, bottom, right - left])
        links = chains.add(values, sizes[:, None] * reach, interval)
        labels = np.where(
            links.before >= 0, np.append(labels, 0)[links.before], count + np.arange(len(boxes))
        )
        count += len(boxes)
        rows.append(
            np.column_stack(
                [np.full(len(boxes), frame), labels, links.age, values, sizes, _overlap(boxes), boxes]
            )
        )
    every = np.concatenate(rows)
    table = pd.DataFrame(
        every[:, :-4], columns=["frame", "chain", "age", "middle", *_SIDES, "width", "size", "overlap"]
    )
    is_cut = ((every[:, -4:-2] < 2) | (every[:, -2:] > np.array(lens.size) - 3)).any(axis=1)
    return table.assign(is_cut=is_cut, metres=_heights(lens.ideal_boxes(every[:, -4:]), lens))


def _overlap(boxes: Array) -> Array:
    """The largest share of each box, or of a smaller one, that the two have in common."""
    sides = np.minimum(boxes[:, None, 2:], boxes[:, 2:]) - np.maximum(boxes[:, None, :2], boxes[:, :2])
    common, areas = sides.clip(0).prod(axis=-1), (boxes[:, 2:] - boxes[:, :2]).prod(axis=1)
    np.fill_diagonal(common, 0)
    return (common / np.minimum(areas[:, None], areas)).max(axis=1, initial=0)


def _heights(boxes: Array, lens: PlacedLens) -> Array:
    """Of upright things that stand at the bottom of each box and reach its top, m."""
    camera, middles = lens.camera, (boxes[:, 0] + boxes[:, 2]) / 2
    with np.errstate(divide="ignore", invalid="ignore"):
        head, foot = (
            ray[:, 2] / np.hypot(*ray[:, :2].T)
            for ray in (camera.rays(middles, boxes[:, row]) for row in (1, 3))
        )
        return np.where(foot < 0, camera.centre[2] * (1 - head / foot), np.nan)
