"""The `flow` command."""

import json
import logging
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eval.flows.analysis import Analysis, analyse
from eval.flows.marks import as_far_as_known, with_marks
from sim.common.errors import InputError
from sim.formats.output import whole_folder
from sim.formats.recording import open_recording
from sim.formats.run_folder import RECORDING, REPORT, STITCHED, TRACKS
from sim.formats.sensors.boxes.files import BoxFiles
from sim.formats.source import Source
from sim.formats.tables import write_csv
from sim.formats.trajectories.reading import read_one_of_several, read_trajectories
from sim.formats.trajectories.resampling import on_one_epoch
from sim.formats.trajectories.table import ReadOptions, Trajectories
from sim.formats.truth import TruthFiles
from sim.scenario.loading import load_site
from sim.world.site import Line, Site, inside, site_around

log = logging.getLogger("crowdtwin")


@dataclass(frozen=True)
class Flow:
    """The result of `flow`.

    Attributes:
        folder: The folder that was written.
        analysis: Details, which may change between releases.
    """

    folder: Path
    analysis: Analysis

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables of the CSV files, by name, in metres and seconds."""
        return {name: table.reset_index() for name, table in self.analysis.tables.items()}

    def summary(self) -> dict[str, Any]:
        """Summarise the figures.

        Returns:
            What flow.json holds.
        """
        listed: dict[str, pd.DataFrame] = {
            name: self.tables[name]
            for name in ("origin_destination", "gate_use", "line_errors")
            if name in self.tables
        }
        listed["lines"] = self.analysis.tables["line_counts"].groupby("line", sort=False).sum().reset_index()
        return self.analysis.figures | {
            name: json.loads(table.to_json(orient="records")) for name, table in listed.items()
        }


def flow(
    file: str | Path,
    output: str | Path | None = None,
    options: ReadOptions | None = None,
    *,
    site: Site | None = None,
    truth: str | Path | None = None,
    lines: Iterable[str] = (),
    interval: float | None = None,
    force: bool = False,
) -> Flow:
    """Measure origins and destinations, counts, speeds, density and level of service.

    Args:
        file: A trajectory file.
        output: The folder to write. By default, `<file>-flow` beside the input.
        options: The format, frame rate, unit and columns, where the file does not state them.
        site: The site, which gives the zones, gates and counting lines.
        truth: A trajectory file, or a run's folder, which also gives the site. Each figure then gets its
            error.
        lines: Further counting lines, each written as "name=x1,y1,x2,y2" in metres.
        interval: The interval of the line counts, s. By default it suits the duration.
        force: Whether to replace existing output.

    Returns:
        The folder and its tables.
    """
    from eval.reporting.flow_section import flow_page, flow_section

    file = Path(file)
    folder = file.with_name(f"{file.stem}-flow") if output is None else Path(output)
    with whole_folder(folder, force=force, seal=REPORT) as fresh:
        tracks = (
            read_one_of_several(file, options)
            if truth and not Path(truth).is_dir()
            else read_trajectories(file, options)
        )
        if true := _truth(truth, options):
            true, tracks = on_one_epoch(true, tracks)
        if site is None and truth and Path(truth).is_dir():
            site = load_site(truth)
        cameras = _marked_cameras(file)
        if site is None:
            positions = (tracks if true is None else true).table[["x", "y"]].to_numpy(float)
            if not (len(positions) or cameras):
                raise InputError(f"{file}: has no rows, so there is no flow to measure.")
            site = site_around(positions if len(positions) else np.zeros((1, 2)))
        if off := int((~inside(site.free_floor(), tracks.table[["x", "y"]].to_numpy(float))).sum()):
            log.warning("%d of %d positions are off the site's free floor.", off, len(tracks.table))
        own = TruthFiles(file.absolute().parent.parent)
        is_simulated = not truth and file.absolute() == own.trajectories and own.people.exists()
        waits = own.read_waits() if is_simulated else None
        site = _with_lines(with_marks(site, cameras), lines)
        done = Flow(folder, as_far_as_known(analyse(tracks, site, true, interval, waits), cameras))
        for name, table in done.tables.items():
            write_csv(table, fresh / f"{name}.csv")
        section = flow_section(done.analysis)
        for plot in section.plots:
            (fresh / f"{plot.name}.png").write_bytes(plot.png)
        (fresh / "flow.json").write_text(
            json.dumps(done.summary(), indent=2, ensure_ascii=False) + "\n", encoding="utf-8"
        )
        (fresh / REPORT).write_text(flow_page(file.stem, section), encoding="utf-8")
    return done


def _marked_cameras(file: Path) -> list[Source]:
    """If these are a recording's tracks, its cameras that have marks or that found their own boxes."""
    if file.name not in (TRACKS, STITCHED) or not file.with_name(RECORDING).is_file():
        return []
    recording = open_recording(file.parent)
    return [
        recording.sensed(name)
        for name, own in recording.description.sensors.items()
        if isinstance(own, BoxFiles) and (own.lines or own.zones or own.undetermined or own.every)
    ]


def _truth(source: str | Path | None, options: ReadOptions | None) -> Trajectories | None:
    if source is None:
        return None
    is_run = Path(source).is_dir()
    return read_one_of_several(
        TruthFiles(open_recording(source).folder).trajectories if is_run else source, options
    )


def _with_lines(site: Site, lines: Iterable[str]) -> Site:
    added: dict[str, Line] = {}
    for number, line in enumerate(lines, 1):
        name, _, numbers = line.rpartition("=")
        ends = pd.to_numeric(numbers.split(","), errors="coerce").astype(float)
        if len(ends) != 4 or not np.isfinite(ends).all() or (ends[:2] == ends[2:]).all():
            raise InputError(f"--line {line}: write it as name=x1,y1,x2,y2, with two different ends.")
        x1, y1, x2, y2 = ends.tolist()
        added[name or f"line {number}"] = (x1, y1), (x2, y2)
    return site.model_copy(update={"lines": site.lines | added})
