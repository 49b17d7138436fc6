"""The command line: options and printing only. Packages are imported late, so that --help is quick."""

import json
import logging
import signal
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

app = typer.Typer(
    help="A testbed for pedestrian tracking: simulate a crowd, film it, track it, score it.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

ScenarioName = Annotated[
    str, Argument(metavar="SCENARIO", help="A YAML file, or a bundled scenario such as gate.")
]
RunFolder = Annotated[
    Path | None, Option("-o", "--output", help="Folder to write.  [default: runs/<scenario>]")
]
Seed = Annotated[int | None, Option(help="Seed, in place of the scenario's.")]
Duration = Annotated[float | None, Option(help="Seconds to record, in place of the scenario's.")]
Overrides = Annotated[list[str] | None, Option("--set", metavar="A.B=V", help="Change a scenario setting.")]
Force = Annotated[bool, Option("--force", help="Replace output that exists.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
Sensor = Annotated[str | None, Option(help="Which sensor to use.  [default: the first]")]
Preset = Annotated[str, Option(help="default, or published for the thesis's method.")]
Motion = Annotated[
    str | None,
    Option(
        help="random-walk, constant-velocity, logit, logit-extended, floor-field, or package.module:Name."
    ),
]
Particles = Annotated[int | None, Option(help="Particles a person.  [default: 1000]")]
Likelihoods = Annotated[
    list[str] | None,
    Option("--likelihood", help="Use this likelihood, not the preset's. Repeat it to multiply several."),
]
Tuning = Annotated[list[str] | None, Option("--tune", metavar="A.B=V", help="Change a tracker setting.")]
OwnTracker = Annotated[str | None, Option(metavar="MODULE:NAME", help="A tracker of your own.")]
Online = Annotated[
    bool, Option("--online", help="Write what the tracker said at each frame, with no hindsight.")
]


@app.command()
def simulate(
    scenario: ScenarioName,
    output: RunFolder = None,
    seed: Seed = None,
    duration: Duration = None,
    no_render: Annotated[bool, Option("--no-render", help="Write the true paths alone.")] = False,
    overrides: Overrides = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Simulate a scenario and film it, with ground truth."""
    import sim

    loaded = sim.load_scenario(scenario, seed=seed, duration=duration, overrides=overrides or ())
    done = sim.simulate(loaded, output, render=not no_render, force=force, progress=True)
    _say(done, f"Wrote {done.frames} frames with {done.people} people to {done.folder}", as_json)


@app.command()
def track(
    recording: Annotated[Path, Argument(help="A recording's folder, or its YAML file.")],
    output: Annotated[
        Path | None, Option("-o", "--output", help="[default: tracks.csv in the recording]")
    ] = None,
    preset: Preset = "default",
    motion: Motion = None,
    particles: Particles = None,
    seed: Annotated[int, Option(help="Seed of the tracker.")] = 0,
    likelihoods: Likelihoods = None,
    tuning: Tuning = None,
    tracker: OwnTracker = None,
    sensor: Sensor = None,
    online: Online = False,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Track everyone in a recording."""
    from tracker import track, tracker_settings

    settings = tracker_settings(
        preset, motion=motion, particles=particles, likelihoods=likelihoods or (), overrides=tuning or ()
    )
    done = track(
        recording,
        output,
        settings=settings,
        seed=seed,
        sensor=sensor,
        tracker=tracker,
        online=online,
        force=force,
        progress=True,
    )
    _say(done, f"Wrote {done.people} tracks to {done.file} ({done.frames_per_second:.1f} frames/s)", as_json)


@app.command()
def evaluate(
    truth: Annotated[Path, Argument(help="A run's folder, or a trajectory file.")],
    tracks: Annotated[
        Path | None, Argument(help="[default: the run's tracks.csv, and scores.json is written]")
    ] = None,
    scale: Annotated[
        float, Option(help="Distance at which similarity is 0, m. Matches are within half of it.")
    ] = 1.0,
    sensor: Sensor = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Score tracks against the truth."""
    from eval.evaluation import evaluate, save_scores

    evaluation = evaluate(truth, tracks, scale=scale, sensor=sensor, progress=True)
    if tracks is None:
        save_scores(evaluation, truth, force=force)
    _show_scores(evaluation.scores, as_json)


@app.command()
def report(
    run: Annotated[Path, Argument(help="A run's folder.")],
    output: Annotated[Path | None, Option("-o", "--output", help="[default: report.html in the run]")] = None,
    tracks: Annotated[Path | None, Option(help="[default: the run's tracks.csv]")] = None,
    sensor: Sensor = None,
    force: Force = False,
) -> None:
    """Write one page with scores, video, paths and failures."""
    from eval import report

    print(f"Wrote {report(run, output, tracks=tracks, sensor=sensor, force=force, progress=True)}")


@app.command()
def run(
    scenario: ScenarioName,
    output: RunFolder = None,
    seed: Seed = None,
    duration: Duration = None,
    overrides: Overrides = None,
    preset: Preset = "default",
    motion: Motion = None,
    particles: Particles = None,
    likelihoods: Likelihoods = None,
    tuning: Tuning = None,
    tracker: OwnTracker = None,
    sensor: Sensor = None,
    online: Online = False,
    no_render: Annotated[bool, Option("--no-render", hidden=True)] = False,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Simulate, track, evaluate and report."""
    from eval import run
    from sim import InputError, load_scenario
    from tracker import tracker_settings

    if no_render:
        raise InputError("--no-render: leaves no frames to track. Use `simulate` for the true paths alone.")
    loaded = load_scenario(scenario, seed=seed, duration=duration, overrides=overrides or ())
    settings = tracker_settings(
        preset, motion=motion, particles=particles, likelihoods=likelihoods or (), overrides=tuning or ()
    )
    done = run(
        loaded,
        output,
        settings=settings,
        sensor=sensor,
        tracker=tracker,
        online=online,
        force=force,
        progress=True,
    )
    _show_scores(done.evaluation.scores, as_json, breakdowns=False)
    if not as_json:
        print(f"Tracked at {done.tracked.frames_per_second:.1f} frames/s. Open {done.report}")


def _say(result: Any, sentence: str, as_json: bool) -> None:
    print(json.dumps(asdict(result), indent=2, default=str) if as_json else sentence)


def _show_scores(scores: dict[str, Any], as_json: bool, *, breakdowns: bool = True) -> None:
    from rich.console import Console
    from rich.table import Table

    from eval.summary import headlines, tables

    if as_json:
        print(json.dumps(scores, indent=2))
        return
    console = Console(markup=False, highlight=False)
    overview = Table(box=None, show_header=False)
    for row in headlines(scores):
        overview.add_row(*row)
    console.print(overview)
    for table in tables(scores) if breakdowns else ():
        # Measures run down the page, since there are too many to fit across a terminal.
        header, *rows = zip(table.header, *table.rows, strict=True)
        shown = Table(*header, title=table.title, title_justify="left")
        for cells in rows:
            shown.add_row(*cells)
        console.print(shown)


def main() -> None:
    logging.basicConfig(format="%(message)s")
    logging.getLogger("crowdtwin").setLevel(logging.INFO)
    # Unwinding removes half-written output.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        app(prog_name="crowdtwin")
    except Exception as error:
        from sim import InputError

        if not isinstance(error, InputError):
            raise
        print(error, file=sys.stderr)
        sys.exit(2)


if __name__ == "__main__":
    main()
