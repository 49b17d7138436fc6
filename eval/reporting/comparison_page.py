"""The page of `compare`: a verdict, the queues over time, where they stand, and an animation."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import cv2
import numpy as np
import pandas as pd
from matplotlib.collections import PolyCollection

from eval.flows.grids import cell_sides
from eval.reporting.clips import Clips
from eval.reporting.drawing import page_text, panels, plain, png
from eval.reporting.plans import cell_squares, site_plan
from eval.reporting.video import Video, make_video
from eval.reporting.views.canvas import Canvas
from eval.summary import Table
from sim.common.kernels import Array
from sim.scenario.schema import Scenario
from sim.world.site import polygon_of

Results = Mapping[str, Sequence[dict[str, Any]]]  # Of `queue_run`, by design and then by seed.

_WIDTH, _HEIGHT, _STRIP = 1200, 560, 26  # Of the animation, of one design in it, and of its title, pixels.
_RATE = 12.0  # Pictures a second.
_WALKING, _QUEUING = (110, 190, 255), (255, 120, 70)


def comparison_page(
    designs: Mapping[str, Scenario], results: Results, verdict: list[str], table: Table, interval: float
) -> tuple[str, dict[str, bytes]]:
    """The page, and its plots by name. The first seed's pictures are an `interval` apart, s."""
    maps = {name: _mean_map(own) for name, own in results.items()}
    most = max(1.0, *(own.max() for own in maps.values() if len(own)), 1.0)
    plans = {name: _plan(designs[name], own, most) for name, own in maps.items()}
    queues, seeds = _queues(results), len(next(iter(results.values())))
    warnings = dict.fromkeys(text for own in results.values() for one in own for text in one["warnings"])
    text = page_text(
        "comparison.html",
        title="Comparison of designs",
        seeds=seeds,
        verdict=verdict,
        table=table,
        queues=queues,
        plans=plans,
        video=_animation(designs, results, interval),
        speed=interval * _RATE,
        warnings=list(warnings)[:20],
    )
    return text, {"queues": queues} | {f"map-{number}": one for number, one in enumerate(plans.values(), 1)}


def _queues(results: Results) -> bytes:
    figure, (axes,) = panels(1, 1, 3.4)
    for name, own in results.items():
        lengths = (
            pd.concat([pd.DataFrame(one["queue"]).set_index(0)[1] for one in own], axis=1)
            .sort_index()
            .fillna(0)
        )
        (line,) = axes.plot(lengths.mean(axis=1), label=f" {plain(name)}")
        axes.fill_between(
            lengths.index,
            *lengths.quantile([0.1, 0.9], axis=1).to_numpy(),
            color=line.get_color(),
            alpha=0.15,
            lw=0,
        )
    axes.set(xlabel="Time, s", ylabel="People who queue", xlim=(0, None), ylim=(0, None))
    figure.legend(loc="outside lower center", ncols=min(len(results), 3), frameon=False)
    return png(figure)


def _mean_map(results: Sequence[dict[str, Any]]) -> pd.Series:
    cells = pd.DataFrame([cell for one in results for cell in one["map"]], columns=["x", "y", "seconds"])
    return cells.groupby(["x", "y"])["seconds"].sum() / len(results)


def _plan(scenario: Scenario, seconds: pd.Series, most: float) -> bytes:
    site = scenario.site.model_copy(update={"tracking_area": None})
    figure, axes = site_plan(site)
    squares = PolyCollection(
        list(cell_squares(seconds, cell_sides(site)[0])),
        array=seconds.to_numpy(float),
        cmap="OrRd",
        clim=(0, most),
        antialiased=False,
    )
    figure.colorbar(
        axes.add_collection(squares, autolim=False), ax=axes, shrink=0.7, label="Time spent queuing, s"
    )
    return png(figure)


def _animation(designs: Mapping[str, Scenario], results: Results, interval: float) -> Video:
    columns = len(designs) if len(designs) < 4 else math.ceil(len(designs) ** 0.5)
    size = _WIDTH // columns // 2 * 2, _HEIGHT // math.ceil(len(designs) / columns) // 2 * 2
    canvases = [
        Canvas(
            one.site.model_copy(update={"tracking_area": None}),
            np.empty((0, 2)),
            polygon_of(one.site.walkable).buffer(0.5),
            size,
        )
        for one in designs.values()
    ]
    rows = [np.reshape(own[0]["pictures"], (-1, 4)) for own in results.values()]
    height = max(one.shape[0] for one in canvases) + _STRIP
    shape = height * math.ceil(len(designs) / columns), size[0] * columns

    def at(time: float) -> Array:
        image = np.zeros((*shape, 3), np.uint8)
        for index, (name, canvas, own) in enumerate(zip(designs, canvases, rows, strict=True)):
            plan, now = canvas.plan.copy(), own[own[:, 0] == round(time / interval)]
            for pixel, queues in zip(canvas.pixels(now[:, 1:3]).tolist(), now[:, 3], strict=True):
                cv2.circle(
                    plan,
                    pixel,
                    max(2, round(0.2 * canvas.zoom)),
                    _QUEUING if queues else _WALKING,
                    -1,
                    cv2.LINE_AA,
                )
            top, left = index // columns * height, index % columns * size[0]
            image[top + _STRIP :, left:][: plan.shape[0], : plan.shape[1]] = plan
            title = f"{time:.0f} s  {name if name.isascii() else f'design {index + 1}'}"[: size[0] // 10]
            cv2.putText(
                image,
                title,
                (left + 6, top + 18),
                cv2.FONT_HERSHEY_SIMPLEX,
                0.5,
                (235, 235, 235),
                1,
                cv2.LINE_AA,
            )
        return image

    every = np.vstack([*rows, np.zeros((1, 4))])
    queuing = np.bincount(every[:, 0].astype(int), every[:, 3])
    numbers = np.arange(len(queuing))
    clips = Clips(numbers * interval, numbers / _RATE, _RATE, 0)
    return make_video(at, shape, clips, float(queuing.argmax() * interval), progress=False)
