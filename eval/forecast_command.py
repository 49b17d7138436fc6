"""The `forecast` command."""

import math
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from sim.common.errors import InputError
from sim.common.progress import with_progress
from sim.formats.forecasts import exits_beside
from sim.formats.output import check_free, whole_file
from sim.formats.tables import append_csv
from sim.formats.trajectories.reading import read_one_of_several, read_trajectories
from sim.formats.trajectories.resampling import sampling_interval
from sim.formats.trajectories.table import ReadOptions
from sim.world.site import Site
from tracker.forecasting.forecaster import Forecasts, Request, forecasts_of, history_of
from tracker.forecasting.rollout import model_named


@dataclass(frozen=True)
class Forecasted:
    """What `forecast` wrote.

    Attributes:
        file: The table of forecasts.
        exits: The table of each forecast's exits and their probabilities.
        picture: The plan that shows some of them, if there are any.
        forecasts: The number of forecasts.
    """

    file: Path
    exits: Path
    picture: Path | None
    forecasts: int


def forecast(
    file: str | Path,
    output: str | Path,
    options: ReadOptions | None = None,
    *,
    history: str | Path | None = None,
    site: Site | None = None,
    horizon: float = 4.8,
    samples: int = 20,
    every: float | None = None,
    seen: float | None = None,
    motion: str | None = None,
    seed: int = 0,
    force: bool = False,
    progress: bool = False,
) -> Forecasted:
    """Continue each path with a best guess, draws, and the probability of each exit, from the past alone.

    Args:
        file: A trajectory file.
        output: The table to write. The exits and a picture are written beside it.
        options: The format, frame rate, unit and columns, where a file does not state them.
        history: A file of earlier paths at the same place. By default, each forecast learns from the rows
            before it.
        site: The site, which gives the walls and the exits. By default, the exits are learned.
        horizon: How far to look ahead, s.
        samples: The number of draws for each forecast.
        every: If given, everyone present is forecast at this interval, s. By default, from their last row.
        seen: If given, only people seen for this long are forecast, and only from so much of their path, s.
        motion: A motion model's name, a fitted model's file, or "package.module:Name". By default, the
            model is learned from the history.
        seed: The random seed.
        force: Whether to replace existing output.
        progress: Whether to show progress on standard error.

    Returns:
        The files, and the number of forecasts.
    """
    from eval.reporting.forecasts import MOST_DRAWN, forecast_plan

    request = Request(site, horizon, samples, math.inf if seen is None else seen, model_named(motion), seed)
    if every is not None and not 0 < every < math.inf:
        raise InputError(f"--every: {every:g} is not a length of time. Give seconds, above 0.")
    table, exits, picture = outputs = (
        Path(output),
        exits_beside(Path(output)),
        Path(output).with_suffix(".png"),
    )
    for path in outputs:
        check_free(path, force=force)
        if table == picture or path.resolve() in [Path(one).resolve() for one in (file, history) if one]:
            raise InputError(f"{path}: is an input, or the picture. Choose another name with -o.")
    paths = read_one_of_several(file, options) if history else read_trajectories(file, options)
    if not (interval := sampling_interval(paths)):
        raise InputError(f"{file}: has nobody with two rows, so there is no path to continue.")
    past = None
    if history:
        earlier = read_one_of_several(history, options)
        past = history_of(earlier.table, sampling_interval(earlier) or interval, request)
    count, parts = forecasts_of(paths.table, interval, request, past, every)
    shown, most = None, 0
    with ExitStack() as stack:
        partials = [stack.enter_context(whole_file(path)) for path in (table, exits)]
        files = [stack.enter_context(path.open("w", encoding="utf-8", newline="")) for path in partials]
        counter = with_progress(range(count), "Forecasting", count, show=progress, unit="forecasts")
        for index, part in enumerate(parts):
            for rows, opened in zip((part.paths, part.exits), files, strict=True):
                append_csv(rows, opened, header=index == 0)
            made = part.paths[["id", "origin"]].drop_duplicates()
            list(zip(made.index, counter, strict=False))
            # The picture shows the busiest moment, or the last people.
            made = made[made["origin"] == made["origin"].mode().max()] if every else made
            if len(made) and min(len(made), MOST_DRAWN) >= most:
                made, most = made.tail(MOST_DRAWN), min(len(made), MOST_DRAWN)
                shown = Forecasts(part.paths.merge(made), part.exits.merge(made))
        next(counter, None)
        if shown:
            drawn = forecast_plan(site, paths.table, shown.paths, shown.exits)
            stack.enter_context(whole_file(picture)).write_bytes(drawn)
    return Forecasted(table, exits, picture if shown else None, count)
