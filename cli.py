"""The command line: options and printing only. Packages are imported late, so that --help is quick."""

import gc
import json
import logging
import re
import signal
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option
from typer.core import TyperGroup

from sim.common.heartbeat import heartbeat

_JOBS = {
    "Test a sensor": ("run", "simulate", "evaluate", "report", "sweep", "replay", "generate", "export"),
    "Track a recording": ("track", "calibrate", "stitch", "flow", "convert"),
    "Study behaviour": ("fit", "twin", "forecast"),
    "Plan a place": ("learn", "compare", "plan"),
    "Check the installation": ("doctor",),
}


class _ByJob(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for job, names in _JOBS.items():
            with formatter.section(job):
                formatter.write_dl(
                    [(f"{name:9}", self.commands[name].get_short_help_str(200)) for name in names]
                )


app = typer.Typer(
    cls=_ByJob,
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
    Path | None, Option("-o", "--output", help="The folder to write.  [default: runs/<scenario>]")
]
Seed = Annotated[int | None, Option(help="The random seed. It replaces the scenario's.")]
Duration = Annotated[float | None, Option(help="The length of the recording, in seconds.")]
Overrides = Annotated[
    list[str] | None, Option("--set", metavar="A.B=V", help="Change a setting of the scenario.")
]
Force = Annotated[bool, Option("--force", help="Replace existing output.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
Sensor = Annotated[str | None, Option(help="The sensors to use, separated by commas.  [default: all]")]
Camera = Annotated[str | None, Option("--sensor", help="The camera to use.  [default: the first]")]
Preset = Annotated[str, Option(help="The tracker's preset: default, or published for the papers' methods.")]
Motion = Annotated[
    str | None,
    Option(
        help="The motion model: a name such as constant-velocity, logit or adaptive, "
        "the file of a fitted model, or package.module:Name."
    ),
]
CrowdMotion = Annotated[
    str | None,
    Option(metavar="MODULE:NAME", help="Move the crowd by your own model, in place of crowd.dynamics."),
]
Particles = Annotated[int | None, Option(help="The number of particles per person.  [default: 1000]")]
Likelihoods = Annotated[
    list[str] | None,
    Option("--likelihood", help="Replace the preset's likelihood. Repeat it to multiply several."),
]
Tuning = Annotated[
    list[str] | None, Option("--tune", metavar="A.B=V", help="Change a setting of the tracker.")
]
OwnTracker = Annotated[str | None, Option(metavar="MODULE:NAME", help="Use your own tracker.")]
Online = Annotated[bool, Option("--online", help="Write the online estimates, without smoothing.")]
Lag = Annotated[
    float | None, Option(metavar="S", help="Smooth with a fixed lag of S seconds, in bounded memory.")
]

From = Annotated[
    str | None,
    Option(
        "--from",
        help="The file's format: csv, obsmat, sgan, trajnet, petrack, xml, pathfinder, hdf5, "
        "jupedsim or mot.",
    ),
]
Fps = Annotated[float | None, Option(help="The frame rate, if the file does not state it.")]
Unit = Annotated[str | None, Option(help="The unit, if the file does not state it: m, cm, mm, ft or deg.")]
Columns = Annotated[
    str | None,
    Option(
        help="Name the columns, as in id=ped,x=east. If there is no header, "
        "list them in order, as in frame,id,x,y."
    ),
]
Only = Annotated[str | None, Option(help="Use only some rows, as in class=0, or one storey, as in z=4.2.")]
TimeZone = Annotated[str | None, Option(help="The zone of dates that state none, such as Europe/Berlin.")]
NoRender = Annotated[bool, Option("--no-render", help="Write only the true paths, with no sensor data.")]
DetectorName = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="What finds people in a video: an ONNX file, a model's folder, or its name on Hugging Face.  "
        "[default: facebook/detr-resnet-50]",
    ),
]
NoImages = Annotated[
    bool, Option("--no-images", help="Leave the sensors' pictures out of the report, for sharing.")
]
Workers = Annotated[int | None, Option(help="The number of worker processes.  [default: one per core]")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")]


@app.command()
def simulate(
    scenario: ScenarioName,
    output: RunFolder = None,
    seed: Seed = None,
    duration: Duration = None,
    no_render: NoRender = False,
    overrides: Overrides = None,
    crowd_motion: CrowdMotion = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Simulate a crowd and its sensors, with ground truth."""
    import sim

    loaded = sim.load_scenario(scenario, seed=seed, duration=duration, overrides=overrides or ())
    done = sim.simulate(
        loaded, output, crowd_motion=crowd_motion, render=not no_render, force=force, progress=True
    )
    sentence = f"Wrote {done.frames} frames with {done.people} people to {done.folder}"
    if no_render:
        from eval import preview

        sentence += f"\nThe site, the paths and the sensors' views are in {preview(done.folder, force=force)}"
    _say(done, sentence, as_json)


@app.command()
def track(
    recording: Annotated[
        Path,
        Argument(help="A recording's folder or YAML file, a bag, a video, or a file of floor detections."),
    ],
    output: Annotated[
        Path | None,
        Option("-o", "--output", help="The file to write.  [default: tracks.csv beside the input]"),
    ] = None,
    preset: Preset = "default",
    motion: Motion = None,
    particles: Particles = None,
    seed: Annotated[int, Option(help="The tracker's random seed.")] = 0,
    likelihoods: Likelihoods = None,
    tuning: Tuning = None,
    tracker: OwnTracker = None,
    sensor: Sensor = None,
    online: Online = False,
    lag: Lag = None,
    detections: Annotated[Path | None, Option(help="Also save each frame's raw detections here.")] = None,
    detector: DetectorName = None,
    site: Annotated[
        str | None, Option(help="A scenario or recording that gives the walls, for a file of detections.")
    ] = None,
    source_format: From = None,
    fps: Fps = None,
    unit: Unit = None,
    columns: Columns = None,
    only: Only = None,
    time_zone: TimeZone = None,
    workers: Annotated[
        int | None, Option(help="The number of processes that track a long recording's parts.  [default: 1]")
    ] = None,
    scheduler: Scheduler = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Track everyone in a recording, or in another detector's output."""
    from sim import InputError, ReadOptions, load_site
    from tracker import track, track_detections, tracker_settings
    from tracker.tracking import is_recording

    settings = tracker_settings(
        preset, motion=motion, particles=particles, likelihoods=likelihoods or (), overrides=tuning or ()
    )
    shared: dict[str, Any] = {
        "settings": settings,
        "seed": seed,
        "online": online,
        "lag": lag,
        "workers": workers,
        "scheduler": scheduler,
        "force": force,
        "progress": True,
    }
    if is_recording(recording):
        if site or source_format or fps or unit or columns or only or time_zone:
            raise InputError(
                f"{recording}: --site, --from, --fps, --unit, --columns, --only and --time-zone "
                "are for a file of detections."
            )
        done = track(
            recording,
            output,
            sensor=sensor,
            tracker=tracker,
            detections=detections,
            detector=detector,
            **shared,
        )
    else:
        if sensor or tracker or detections or likelihoods or detector:
            raise InputError(
                f"{recording}: --sensor, --tracker, --likelihood, --detector and --detections "
                "need a recording."
            )
        options = ReadOptions(source_format, fps, unit, columns, only, time_zone)
        done = track_detections(recording, output, options, site=load_site(site) if site else None, **shared)
    sentence = f"Wrote {done.people} tracks to {done.file} ({done.frames_per_second:.1f} frames/s)"
    if len(done.sensors) > 1:
        sentence += f" from {len(done.sensors)} sensors"
    if done.untracked is not None:
        sentence += f"\n{done.untracked:.1%} of the strong detections ended in no track"
    if len(done.model_shares) > 1:
        sentence += "\n" + ", ".join(
            f"{share:.0%} {name or 'too short'}" for name, share in done.model_shares.items()
        )
    _say(done, sentence, as_json)


@app.command()
def calibrate(
    recording: Annotated[Path, Argument(help="A recording's folder or YAML file, a bag, or a video.")],
    output: Annotated[Path, Option("-o", "--output", help="The new YAML file to write.")],
    anchor: Annotated[
        str | None, Option(help="A sensor whose pose and clock are known.  [default: chosen from the data]")
    ] = None,
    duration: Annotated[float, Option(help="Use this many seconds from the start.")] = 300.0,
    clock_error: Annotated[float, Option(help="The largest clock offset to search, in seconds.")] = 1.0,
    detector: DetectorName = None,
    tuning: Tuning = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Estimate the sensors' poses and clock offsets from the floor and the people who walk by."""
    from eval.calibration_summary import calibration_table, closing_words
    from tracker import calibrate, tracker_settings

    done = calibrate(
        recording,
        output,
        anchor=anchor,
        duration=duration,
        clock_error=clock_error,
        detector=detector,
        settings=tracker_settings(overrides=tuning or ()),
        force=force,
        progress=True,
    )
    if as_json:
        _say(done, "", as_json)
    else:
        _show([], [calibration_table(done)], closing_words(done))


@app.command()
def evaluate(
    truth: Annotated[Path, Argument(help="A run's folder, or a trajectory file.")],
    tracks: Annotated[
        Path | None,
        Argument(
            help="The tracks or forecasts to score. Without them, the run's own are scored into scores.json."
        ),
    ] = None,
    scale: Annotated[
        float, Option(help="A track matches a person within half of this distance, in metres.")
    ] = 1.0,
    space: Annotated[
        str | None, Option(help="Where to score: floor or image.  [default: as the tracks are given]")
    ] = None,
    sensor: Sensor = None,
    source_format: From = None,
    fps: Fps = None,
    unit: Unit = None,
    columns: Columns = None,
    only: Only = None,
    time_zone: TimeZone = None,
    truth_format: Annotated[
        str | None, Option("--truth-from", help="Like --from, but only for the truth.")
    ] = None,
    truth_fps: Annotated[float | None, Option(help="Like --fps, but only for the truth.")] = None,
    truth_unit: Annotated[str | None, Option(help="Like --unit, but only for the truth.")] = None,
    truth_columns: Annotated[str | None, Option(help="Like --columns, but only for the truth.")] = None,
    rules: Annotated[str, Option(help="Which MOTChallenge classes to score: mot17 or mot20.")] = "mot17",
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Score tracks or forecasts against the ground truth.

    --from, --fps, --unit and --columns apply to each file that does not state them itself.
    """
    from eval.evaluation import evaluate, save_scores
    from sim import ReadOptions

    options = ReadOptions(source_format, fps, unit, columns, only, time_zone)
    own = ReadOptions(truth_format, truth_fps, truth_unit, truth_columns)
    evaluation = evaluate(
        truth,
        tracks,
        options,
        truth_options=own,
        scale=scale,
        space=space,
        sensor=sensor,
        rules=rules,
        progress=True,
    )
    if tracks is None:
        save_scores(evaluation, truth, force=force)
    _show_scores(evaluation.scores, as_json)


@app.command()
def report(
    run: Annotated[Path, Argument(help="A run's folder, or a trajectory file by itself.")],
    output: Annotated[
        Path | None, Option("-o", "--output", help="The page to write.  [default: report.html in the run]")
    ] = None,
    tracks: Annotated[
        Path | None, Option(help="The tracks to show.  [default: the run's tracks.csv]")
    ] = None,
    sensor: Sensor = None,
    source_format: From = None,
    fps: Fps = None,
    unit: Unit = None,
    columns: Columns = None,
    only: Only = None,
    time_zone: TimeZone = None,
    no_images: NoImages = False,
    force: Force = False,
) -> None:
    """Write a web page with the scores, a video, the paths and the failures."""
    from eval import report
    from sim import ReadOptions

    options = ReadOptions(source_format, fps, unit, columns, only, time_zone)
    page = report(
        run,
        output,
        tracks=tracks,
        options=options,
        sensor=sensor,
        images=not no_images,
        force=force,
        progress=True,
    )
    print(f"Wrote {page}")


@app.command()
def run(
    scenario: Annotated[
        str,
        Argument(
            metavar="SCENARIO|VIDEO",
            help="A YAML file, a bundled scenario such as gate, or a fixed camera's video.",
        ),
    ],
    output: RunFolder = None,
    seed: Seed = None,
    duration: Duration = None,
    overrides: Overrides = None,
    crowd_motion: CrowdMotion = None,
    preset: Preset = "default",
    motion: Motion = None,
    particles: Particles = None,
    likelihoods: Likelihoods = None,
    tuning: Tuning = None,
    tracker: OwnTracker = None,
    sensor: Sensor = None,
    online: Online = False,
    lag: Lag = None,
    detector: DetectorName = None,
    lines: Annotated[
        list[str] | None,
        Option("--line", metavar="NAME=U,V,U,V", help="A counting line in a video, in pixels."),
    ] = None,
    zones: Annotated[
        list[str] | None, Option("--zone", metavar="NAME=U,V,…", help="A zone in a video, by its corners.")
    ] = None,
    points: Annotated[
        list[str] | None, Option("--point", metavar="U,V=X,Y", help="A surveyed point on a video's floor.")
    ] = None,
    lengths: Annotated[
        list[str] | None, Option("--length", metavar="U,V,U,V=M", help="A known length on a video's floor.")
    ] = None,
    fps: Annotated[float | None, Option(help="A video's frame rate, if the file's own is wrong.")] = None,
    no_images: NoImages = False,
    no_render: Annotated[bool, Option("--no-render", hidden=True)] = False,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Simulate a scenario or detect people in a video, and then track them and report."""
    from eval import run, run_video
    from sim import InputError, load_scenario
    from tracker import tracker_settings
    from tracker.video.recordings import is_video

    if no_render:
        raise InputError("--no-render: there would be no frames to track. Use `simulate` for the paths.")
    settings = tracker_settings(
        preset, motion=motion, particles=particles, likelihoods=likelihoods or (), overrides=tuning or ()
    )
    marks: dict[str, Any] = {
        "lines": lines or (),
        "zones": zones or (),
        "points": points or (),
        "lengths": lengths or (),
    }
    if is_video(scenario):
        if overrides or crowd_motion or tracker or sensor or online or lag is not None:
            raise InputError(
                "--set, --crowd-motion, --tracker, --sensor, --online and --lag are for a scenario."
            )
        marks |= {"detector": detector, "fps": fps, "duration": duration, "images": not no_images}
        counted = run_video(
            scenario, output, **marks, settings=settings, seed=seed or 0, force=force, progress=True
        )
        said = ["{line}: {forward} forward, {backward} backward".format(**one) for one in counted.lines]
        said += [f"{counted.people} tracks. Open {counted.report}"]
        return _say(counted, "\n".join([str(counted.camera)] * bool(counted.camera) + said), as_json)
    if any(marks.values()) or fps or no_images:
        raise InputError("--line, --zone, --point, --length, --fps and --no-images are for a video.")
    done = run(
        load_scenario(scenario, seed=seed, duration=duration, overrides=overrides or ()),
        output,
        detector=detector,
        crowd_motion=crowd_motion,
        settings=settings,
        sensor=sensor,
        tracker=tracker,
        online=online,
        lag=lag,
        force=force,
        progress=True,
    )
    _show_scores(done.evaluation.scores, as_json, breakdowns=False)
    if not as_json:
        print(f"Tracked at {done.tracked.frames_per_second:.1f} frames/s. Open {done.report}")


@app.command()
def convert(
    file: Annotated[Path, Argument(help="A trajectory file.")],
    output: Annotated[Path, Option("-o", "--output", help="The file to write.")],
    source_format: From = None,
    to: Annotated[
        str | None, Option(help="The format to write: csv, petrack, jupedsim or mot.  [default: by suffix]")
    ] = None,
    fps: Fps = None,
    unit: Unit = None,
    columns: Columns = None,
    only: Only = None,
    time_zone: TimeZone = None,
    recording: Annotated[
        Path | None, Option(help="A recording whose camera converts between floor positions and mot boxes.")
    ] = None,
    sensor: Camera = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Convert trajectories to another format."""
    import sim

    options = sim.ReadOptions(source_format, fps, unit, columns, only, time_zone)
    done = sim.convert(file, output, options, to=to, recording=recording, sensor=sensor, force=force)
    speed = "" if done.median_speed is None else f", median speed {done.median_speed:.2f} m/s"
    _say(
        done,
        f"Wrote {done.rows:,} rows of {done.people:,} people to {done.file} as {done.format}{speed}",
        as_json,
    )


@app.command()
def replay(
    file: Annotated[Path, Argument(help="A trajectory file.")],
    output: Annotated[
        Path | None, Option("-o", "--output", help="The folder to write.  [default: runs/<file>]")
    ] = None,
    start: Annotated[float, Option(help="Start this many seconds after the file's first row.")] = 0.0,
    duration: Annotated[
        float | None, Option(help="The length of the replay, in seconds.  [default: to the end]")
    ] = None,
    scenario: Annotated[
        str | None,
        Option(help="A scenario or recording that gives the site and sensors.  [default: chosen to fit]"),
    ] = None,
    seed: Annotated[int | None, Option(help="The random seed of people's appearance and the noise.")] = None,
    overrides: Overrides = None,
    no_render: NoRender = False,
    source_format: From = None,
    fps: Fps = None,
    unit: Unit = None,
    columns: Columns = None,
    only: Only = None,
    time_zone: TimeZone = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Record real trajectories with simulated sensors."""
    import sim

    done = sim.replay(
        file,
        output,
        sim.ReadOptions(source_format, fps, unit, columns, only, time_zone),
        start=start,
        duration=duration,
        scenario=scenario,
        seed=seed,
        overrides=overrides or (),
        render=not no_render,
        force=force,
        progress=True,
    )
    _say(done, f"Wrote {done.frames} frames with {done.people} people to {done.folder}", as_json)


@app.command()
def generate(
    recipe: Annotated[str, Argument(help="A YAML file, or a bundled recipe such as people.")],
    output: Annotated[Path, Option("-o", "--output", help="The data set's folder.")],
    clips: Annotated[int | None, Option(help="The number of clips. It replaces the recipe's.")] = None,
    seed: Annotated[int | None, Option(help="The random seed. It replaces the recipe's.")] = None,
    overrides: Annotated[
        list[str] | None, Option("--set", metavar="A.B=V", help="Change a setting of the recipe.")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Write a labelled data set of random scenes. If it is interrupted, run it again to resume."""
    from eval import generate

    how: dict[str, Any] = {"workers": workers, "scheduler": scheduler, "force": force, "progress": True}
    done = generate(recipe, output, clips=clips, seed=seed, overrides=overrides or (), **how)
    sentence = (
        f"Wrote {done.clips:,} clips with {done.images:,} images to {done.folder}. They have {done.people:,} "
        f"labels of people and {done.objects:,} of objects.\nOpen {done.folder / 'samples.html'}"
    )
    _say(done, sentence, as_json)


@app.command()
def export(
    run: Annotated[Path, Argument(help="A rendered run's folder.")],
    output: Annotated[Path, Option("-o", "--output", help="The folder to write.")],
    to: Annotated[str, Option(help="The format: mot, coco or yolo.")] = "mot",
    sensor: Camera = None,
    force: Force = False,
) -> None:
    """Write a run's images and labels for other tools."""
    from eval import export

    print(f"Wrote {export(run, output, to=to, sensor=sensor, force=force, progress=True)}")


@app.command()
def fit(
    file: Annotated[Path, Argument(help="A trajectory file.")],
    model: Annotated[
        list[str],
        Option(
            help="The model: random-walk, constant-velocity, destination, logit, logit-extended, "
            "cross-nested, floor-field or package.module:Name. "
            "Name several, separated by commas, to compare them by cross-validation."
        ),
    ],
    output: Annotated[
        Path | None, Option("-o", "--output", help="Save the fitted model as this YAML file.")
    ] = None,
    site: Annotated[str | None, Option(help="A scenario or recording that gives the walls.")] = None,
    method: Annotated[
        str | None,
        Option(
            help="The estimator. exact assumes positions without noise, and corrected allows for noise. "
            "For the floor field, particle and sequential allow for noise, and joint-particle and "
            "joint-sequential are the published estimators.  [default: as the noise in the paths requires]"
        ),
    ] = None,
    folds: Annotated[int | None, Option(help="Cross-validate over this many groups of people.")] = None,
    fix: Annotated[
        list[str] | None,
        Option(
            metavar="NAME[=V]", help="Fix a parameter, or a pattern such as 'lambda_*', at V or its default."
        ),
    ] = None,
    noise: Annotated[
        float | None, Option(help="The position noise, in metres.  [default: estimated]")
    ] = None,
    offline: Annotated[
        bool, Option("--offline", help="Estimate goals and preferred speeds from whole paths.")
    ] = False,
    check: Annotated[
        Path | None,
        Option(help="Simulate from the fitted model, and plot it against the data in this PNG file."),
    ] = None,
    seed: Annotated[int, Option(help="The random seed of the folds and the Monte Carlo methods.")] = 0,
    source_format: From = None,
    fps: Fps = None,
    unit: Unit = None,
    columns: Columns = None,
    only: Only = None,
    time_zone: TimeZone = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Estimate a motion model from trajectories."""
    from eval.fit_check import check_can_plot, check_fit, check_table
    from eval.fit_summary import comparison_headlines, comparison_table, fit_headlines, fit_tables
    from sim import InputError, ReadOptions, load_site
    from tracker import compare_models, fit

    models, options = _names(model), ReadOptions(source_format, fps, unit, columns, only, time_zone)
    shared: dict[str, Any] = {"site": load_site(site) if site else None, "seed": seed, "force": force}
    written = "".join(f"Wrote {one}\n" for one in (output, check) if one).strip()
    if len(models) > 1:
        if method not in (None, "exact") or offline or check or noise is not None:
            raise InputError("--method, --noise, --offline and --check take one model at a time.")
        folds = 5 if folds is None else folds
        ranked = compare_models(file, models, options, folds=folds, fix=fix or (), output=output, **shared)
        summary, shown = ranked.summary(), (comparison_headlines(ranked), [comparison_table(ranked)])
    else:
        if check:
            check_can_plot(models[0], check, force=force)
        how: dict[str, Any] = {"method": method, "folds": folds, "noise": noise, "offline": offline}
        found = fit(file, models[0], options, fix=fix or (), output=output, **how, **shared)
        summary, shown = found.summary(), (fit_headlines(found), fit_tables(found))
        if check:
            summary["check"] = check_fit(found, file, check, options, **shared)
            shown[1].append(check_table(summary["check"]))
    if as_json:
        print(json.dumps(summary, indent=2))
    else:
        _show(*shown, written)


@app.command()
def twin(
    scenario: ScenarioName,
    output: Annotated[
        Path | None, Option("-o", "--output", help="The folder to write.  [default: runs/<scenario>-twin]")
    ] = None,
    seeds: Annotated[int, Option(help="The number of crowds, counting up from --seed.")] = 4,
    seed: Seed = None,
    duration: Duration = None,
    overrides: Overrides = None,
    noise: Annotated[
        list[float] | None,
        Option(
            help="A level of position noise to add, in metres. Repeat it for several, or give 0 for none."
            "  [default: 0.02, 0.05]"
        ),
    ] = None,
    no_render: Annotated[bool, Option("--no-render", help="Do not render and track the crowds.")] = False,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="[NAME=]RANGE",
            help="Draw the true parameters for each seed from a range, such as 50%, 'beta_*=20%' "
            "or beta_dir=-0.04:-0.01.",
        ),
    ] = None,
    model: Annotated[str | None, Option(help="Fit this model in place of the true one.")] = None,
    compare: Annotated[
        list[str] | None,
        Option(help="Count how often the true model is chosen over these, by held-out loss."),
    ] = None,
    preset: Preset = "default",
    motion: Motion = None,
    particles: Particles = None,
    tuning: Tuning = None,
    sensor: Sensor = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Run a twin experiment: recover known parameters from paths and tracks."""
    from eval.experiments.twin import NOISE_LEVELS, twin
    from sim import load_scenario
    from tracker import tracker_settings

    done = twin(
        load_scenario(scenario, seed=seed, duration=duration, overrides=overrides or ()),
        output,
        seeds=seeds,
        noise=noise or NOISE_LEVELS,
        render=not no_render,
        vary=vary or (),
        model=model,
        compare=_names(compare or []),
        settings=tracker_settings(preset, motion=motion, particles=particles, overrides=tuning or ()),
        sensor=sensor,
        workers=workers,
        scheduler=scheduler,
        force=force,
        progress=True,
    )
    if as_json:
        print(json.dumps(done.summary, indent=2))
    else:
        _show(done.headlines(), [done.overview()], f"Open {done.folder / 'report.html'}")


@app.command()
def sweep(
    study: Annotated[str, Argument(help="A YAML file, `suite`, or a bundled study such as stress.")],
    output: Annotated[
        Path | None, Option("-o", "--output", help="The folder to write.  [default: runs/<study>]")
    ] = None,
    seeds: Annotated[int | None, Option(help="The number of seeds. It replaces the study's.")] = None,
    seed: Annotated[int | None, Option(help="The first seed. It replaces the study's.")] = None,
    scenario: Annotated[str | None, Option(help="A scenario that replaces the study's.")] = None,
    trackers: Annotated[
        list[str] | None, Option("--tracker", help="Also run your own tracker, as package.module:Name.")
    ] = None,
    motions: Annotated[
        list[str] | None, Option("--motion", help="Also run this motion model, which may be your own.")
    ] = None,
    quick: Annotated[bool, Option("--quick", help="Run the suite with a third of each scene.")] = False,
    overrides: Overrides = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Run a grid of settings and seeds. If it is interrupted, run it again to resume."""
    from eval import sweep

    done = sweep(
        study,
        output,
        seeds=seeds,
        overrides=overrides or (),
        workers=workers,
        scheduler=scheduler,
        force=force,
        progress=True,
        scenario=scenario,
        trackers=trackers or (),
        motions=motions or (),
        quick=quick,
        seed=seed,
    )
    counts = {"runs": len(done.runs), "reused": done.reused, "failed": done.failed}
    if as_json:
        summary = json.loads(done.summary.to_json(orient="records"))
        tables = {"summary": summary}
        if done.leaderboard is not None:
            tables["leaderboard"] = json.loads(done.leaderboard.to_json(orient="records"))
        print(json.dumps({"folder": str(done.folder), **counts, **tables}, indent=2))
    else:
        _show(
            [],
            [done.shown],
            f"{len(done.runs)} runs, of which {done.failed} failed. Open {done.folder / 'report.html'}",
        )
    if done.failed == len(done.runs):
        raise typer.Exit(1)


@app.command()
def plan(
    scenario: ScenarioName,
    output: Annotated[
        Path | None, Option("-o", "--output", help="The folder to write.  [default: runs/<scenario>-plan]")
    ] = None,
    seed: Seed = None,
    duration: Duration = None,
    overrides: Overrides = None,
    search_only: Annotated[
        bool, Option("--search-only", help="Do not run the real tracker. All scores are then predictions.")
    ] = False,
    tuning: Tuning = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Choose where to mount sensors, and how many. If it is interrupted, run it again to resume."""
    from eval import plan
    from sim import load_scenario
    from tracker import tracker_settings

    done = plan(
        load_scenario(scenario, seed=seed, duration=duration, overrides=overrides or ()),
        output,
        settings=tracker_settings(overrides=tuning or ()),
        search_only=search_only,
        workers=workers,
        scheduler=scheduler,
        force=force,
        progress=True,
    )
    if as_json:
        print(done.json(), end="")
    else:
        last_word = f"{done.verdict()} Open {done.folder / 'report.html'}".strip()
        _show(done.headlines(), [done.sensor_table()], last_word)


@app.command()
def stitch(
    file: Annotated[Path, Argument(help="A trajectory file.")],
    output: Annotated[
        Path | None, Option("-o", "--output", help="The file to write.  [default: stitched.csv beside it]")
    ] = None,
    preset: Annotated[
        str, Option(help="The method: default, published, or greedy (published with greedy assignment).")
    ] = "default",
    site: Annotated[
        str | None, Option(help="A scenario or recording whose zones are the entrances and exits.")
    ] = None,
    people: Annotated[int | None, Option(help="The number of people.  [default: estimated]")] = None,
    longest_gap: Annotated[
        float | None, Option(help="The longest gap to bridge, in seconds.  [default: the preset's]")
    ] = None,
    training: Annotated[
        Path | None, Option(help="Tracks from which the published method learns its flow field.")
    ] = None,
    seed: Annotated[int, Option(help="The stitcher's random seed.")] = 0,
    source_format: From = None,
    fps: Fps = None,
    unit: Unit = None,
    columns: Columns = None,
    only: Only = None,
    time_zone: TimeZone = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Join track fragments into whole journeys."""
    from sim import ReadOptions, load_site
    from tracker import stitch

    done = stitch(
        file,
        output,
        ReadOptions(source_format, fps, unit, columns, only, time_zone),
        preset=preset,
        site=load_site(site) if site else None,
        people=people,
        longest_gap=longest_gap,
        training=training,
        seed=seed,
        force=force,
    )
    links = f"{done.links:,} links, of which {done.doubtful_links:,} are uncertain"
    _say(
        done,
        f"Joined {done.fragments:,} fragments into {done.people:,} tracks by {links}. Wrote {done.file}",
        as_json,
    )


@app.command()
def flow(
    file: Annotated[Path, Argument(help="A trajectory file.")],
    output: Annotated[
        Path | None, Option("-o", "--output", help="The folder to write.  [default: <file>-flow beside it]")
    ] = None,
    site: Annotated[
        str | None, Option(help="A scenario or recording with the zones, gates and lines.")
    ] = None,
    truth: Annotated[
        Path | None, Option(help="A run's folder or a trajectory file, to show each figure's error.")
    ] = None,
    lines: Annotated[
        list[str] | None,
        Option("--line", metavar="NAME=X1,Y1,X2,Y2", help="Also count crossings of this line."),
    ] = None,
    interval: Annotated[
        float | None, Option(help="The interval of the line counts, in seconds.  [default: automatic]")
    ] = None,
    source_format: From = None,
    fps: Fps = None,
    unit: Unit = None,
    columns: Columns = None,
    only: Only = None,
    time_zone: TimeZone = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Measure origins and destinations, counts, speeds, density and level of service."""
    from eval import flow
    from eval.flows.summary import flow_headlines, flow_tables, withheld
    from sim import ReadOptions, load_site

    options = ReadOptions(source_format, fps, unit, columns, only, time_zone)
    done = flow(
        file,
        output,
        options,
        site=load_site(site) if site else None,
        truth=truth,
        lines=lines or (),
        interval=interval,
        force=force,
    )
    if as_json:
        print(json.dumps(done.summary(), indent=2))
    else:
        _show(
            flow_headlines(done.analysis),
            flow_tables(done.analysis),
            f"{withheld(done.analysis)}\nOpen {done.folder / 'report.html'}".strip(),
        )


@app.command()
def forecast(
    file: Annotated[Path, Argument(help="A trajectory file.")],
    output: Annotated[Path, Option("-o", "--output", help="The table to write.")],
    history: Annotated[
        Path | None, Option(help="Earlier paths at the same place.  [default: the file's own past]")
    ] = None,
    site: Annotated[
        str | None, Option(help="A scenario or recording that gives the walls and exits.")
    ] = None,
    horizon: Annotated[float, Option(metavar="S", help="How far to look ahead, in seconds.")] = 4.8,
    samples: Annotated[int, Option(metavar="K", help="The number of draws beside the best guess.")] = 20,
    every: Annotated[
        float | None,
        Option(metavar="S", help="Forecast everyone every S seconds.  [default: from their last row]"),
    ] = None,
    seen: Annotated[
        float | None, Option(metavar="S", help="Use exactly S seconds of each path, and skip shorter ones.")
    ] = None,
    motion: Annotated[
        str | None,
        Option(
            help="A motion model's name or file, or package.module:Name.  [default: learned from the history]"
        ),
    ] = None,
    seed: Annotated[int, Option(help="The random seed of the draws.")] = 0,
    source_format: From = None,
    fps: Fps = None,
    unit: Unit = None,
    columns: Columns = None,
    only: Only = None,
    time_zone: TimeZone = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Continue each path with a best guess, draws, and the probability of each exit."""
    from eval import forecast
    from sim import ReadOptions, load_site

    done = forecast(
        file,
        output,
        ReadOptions(source_format, fps, unit, columns, only, time_zone),
        history=history,
        site=load_site(site) if site else None,
        horizon=horizon,
        samples=samples,
        every=every,
        seen=seen,
        motion=motion,
        seed=seed,
        force=force,
        progress=True,
    )
    sentence = f"Wrote {done.forecasts:,} forecasts to {done.file}, and their exits to {done.exits}"
    _say(done, sentence + f"\nOpen {done.picture}" * bool(done.picture), as_json)


@app.command()
def learn(
    file: Annotated[Path, Argument(help="A trajectory file.")],
    output: Annotated[Path, Option("-o", "--output", help="The scenario to write. Its page goes beside it.")],
    site: Annotated[
        str | None, Option(help="A scenario or recording with the walls, gates and entrances.")
    ] = None,
    seed: Annotated[int, Option(help="The random seed of the fit.")] = 0,
    workers: Workers = None,
    source_format: From = None,
    fps: Fps = None,
    unit: Unit = None,
    columns: Columns = None,
    only: Only = None,
    time_zone: TimeZone = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Write a scenario whose crowd reproduces some paths."""
    from eval import learn
    from sim import ReadOptions, load_site

    options = ReadOptions(source_format, fps, unit, columns, only, time_zone)
    how: dict[str, Any] = {"seed": seed, "workers": workers, "force": force, "progress": True}
    done = learn(file, output, options, site=load_site(site) if site else None, **how)
    if as_json:
        _say(done, "", as_json)
    else:
        _show([], done.tables(), "\n".join([*done.notes, f"Wrote {done.file}. Open {done.page}"]))


@app.command()
def compare(
    scenarios: Annotated[
        list[str],
        Argument(metavar="SCENARIO...", help="YAML files or bundled scenarios. The first is the base."),
    ],
    output: Annotated[
        Path | None, Option("-o", "--output", help="The folder to write.  [default: runs/<first>-compare]")
    ] = None,
    variants: Annotated[
        list[str] | None,
        Option("--variant", metavar="A.B=V", help="A further design: the first with this change."),
    ] = None,
    seeds: Annotated[int, Option(help="The number of crowds, counting up from --seed.")] = 10,
    seed: Seed = None,
    duration: Annotated[float | None, Option(help="For how many seconds people arrive.")] = None,
    overrides: Annotated[
        list[str] | None, Option("--set", metavar="A.B=V", help="Change a setting of every design.")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Compare the waits, queues and throughput of designs. It needs no sensor."""
    from eval import compare

    done = compare(
        scenarios,
        output,
        variants=variants or (),
        seeds=seeds,
        seed=seed,
        duration=duration,
        overrides=overrides or (),
        workers=workers,
        scheduler=scheduler,
        force=force,
        progress=True,
    )
    if as_json:
        print(done.json(), end="")
    else:
        _show([], [done.table()], "\n".join([*done.verdict(), f"Open {done.folder / 'report.html'}"]))


@app.command()
def doctor(as_json: Json = False) -> None:
    """Check the installation, and show how to fix what does not work."""
    from eval import doctor

    findings = doctor()
    if as_json:
        print(json.dumps({"findings": [asdict(finding) for finding in findings]}, indent=2))
    for finding in () if as_json else findings:
        state = "ok" if finding.works else "BROKEN" if finding.is_needed else "missing"
        print(f"{state:8}{finding.name:14}{finding.detail}")
        if finding.remedy:
            print(f"{'':22}Fix it with: {finding.remedy}")
    if any(finding.is_needed and not finding.works for finding in findings):
        raise typer.Exit(1)


def _say(result: Any, sentence: str, as_json: bool) -> None:
    print(json.dumps(asdict(result), indent=2, default=str) if as_json else sentence)


def _names(given: list[str]) -> list[str]:
    """A file's name may have a comma in it."""
    parts = [[one] if Path(one).is_file() else one.split(",") for one in given]
    return [name.strip() for own in parts for name in own]


def _show_scores(scores: dict[str, Any], as_json: bool, *, breakdowns: bool = True) -> None:
    from eval.summary import headlines, stitching_table, tables

    if as_json:
        print(json.dumps(scores, indent=2))
    else:
        # Measures run down the page, since there are too many to fit across a terminal.
        shown = [stitching_table(scores), *(tables(scores) if breakdowns else ())]
        _show(headlines(scores), [table.transposed() for table in shown if table])


def _show(figures: list[tuple[str, str, str]], tables: list[Any], last_word: str = "") -> None:
    from rich.console import Console
    from rich.table import Table

    console = Console(markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else 160)
    overview = Table(box=None, show_header=False)
    for row in figures:
        overview.add_row(*row)
    if figures:
        console.print(overview)
    for table in tables:
        shown = Table(*table.header, title=table.title, title_justify="left")
        for column in shown.columns:
            column.overflow = "fold"
        for cells in table.rows:
            shown.add_row(*cells)
        console.print(shown)
    if last_word:
        print(last_word)


class _SaidOnce(set[str]):
    """Each stage of `run` opens the recording anew, and would repeat its warnings."""

    def __call__(self, record: logging.LogRecord) -> bool:
        # While it is being written, a run lies in a hidden folder beside its own.
        text = re.sub(r"\.([^/\\]+)\.\w{8}\.partial[/\\]new(?=[/\\])", r"\1", record.getMessage())
        record.msg, record.args, is_new = text, (), text not in self
        self.add(text)
        return is_new


def main() -> None:
    gc.set_threshold(50_000, 50)  # Or else a tenth of the start goes on collecting during imports.
    logging.getLogger("crowdtwin").setLevel(logging.INFO)
    logging.getLogger("crowdtwin").addFilter(_SaidOnce())
    # Unwinding removes half-written output.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    for output in (sys.stdout, sys.stderr):  # A pipe on Windows may not take a name in another script.
        getattr(output, "reconfigure", lambda **_: None)(errors="backslashreplace")
    try:
        with heartbeat():
            logging.basicConfig(format="%(message)s")
            app(prog_name="crowdtwin")
    except Exception as error:
        from sim.common.errors import message_for

        if (message := message_for(error)) is None:
            raise
        print(message, file=sys.stderr)
        sys.exit(2)


if __name__ == "__main__":
    main()
