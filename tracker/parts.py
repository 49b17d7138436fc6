"""Offline tracking of a long recording in overlapping parts, which bounds memory and survives a kill."""

import hashlib
import json
import logging
import math
import shutil
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sim.common.errors import InputError
from sim.common.progress import with_progress
from sim.common.version import code_version, plugin_version
from sim.common.workers import as_finished, open_workers
from sim.formats.locks import locked
from sim.formats.measurements import Clock
from sim.formats.memory import is_in_memory
from sim.formats.output import write_text
from tracker.core.health import Health
from tracker.core.tally import Untracked
from tracker.drivers import FusedDriver
from tracker.linking.overlaps import joined
from tracker.registry import KINDS, Request

log = logging.getLogger("crowdtwin")

_MOST_DETECTIONS = 200_000  # In a part, since the memory of the linker grows with them.
_SHORTEST = 60.0  # However dense the crowd, lest the overlaps cost more than the parts, s.
_REFERENCE = 3.0  # So much of the start shows a sensor's first pose, against which knocks are found, s.


@dataclass(frozen=True)
class Work:
    """Where the parts of a table are kept, and who tracks them."""

    table: Path
    inputs: str  # Changes whenever the recording does.
    workers: int | None = None
    scheduler: str | None = None

    @property
    def folder(self) -> Path:
        return self.table.with_name(f".{self.table.name}.parts")

    def clear(self) -> None:
        if not is_in_memory(self.table):
            shutil.rmtree(self.folder, ignore_errors=True)


def fused_driver(
    sources: Sequence[Any], clock: Clock, request: Request, work: Work | None, *, is_bare: bool = False
) -> "FusedDriver | PartsDriver":
    """The driver that suits the length of a recording. Without `work`, it is tracked whole."""
    if (
        work
        and not (request.is_causal or is_in_memory(work.table))
        and (cuts := cuts_of(sources, clock, request.settings.part_length))
    ):
        return PartsDriver(sources, clock, request, work, cuts, is_bare)
    return FusedDriver(sources, clock, request, is_bare=is_bare)


def cuts_of(sources: Sequence[Any], clock: Clock, length: float) -> list[float]:
    """The times that divide a recording into equal parts of about `length`, or shorter in a crowd, s."""
    if clock.frame_count < 2:
        return []
    detections = np.diff(sum(source.detections_until(clock.times) for source in sources))
    steps = np.minimum(np.diff(clock.times), 10 / clock.frame_rate)  # A pause costs nothing.
    loads = np.maximum(steps / length, np.minimum(detections / _MOST_DETECTIONS, steps / _SHORTEST)).cumsum()
    shares = np.linspace(0, loads[-1], round(loads[-1]) + 1)[1:-1]
    return np.unique(clock.times[np.searchsorted(loads, shares) + 1]).tolist()


class PartsDriver:
    def __init__(
        self,
        sources: Sequence[Any],
        clock: Clock,
        request: Request,
        work: Work,
        cuts: list[float],
        is_bare: bool,
    ) -> None:
        self.name, self.clock, self._sources = sources[0].name, clock, sources
        self._request, self._work, self._is_bare = request, work, is_bare
        self._spans = list(pairwise([-math.inf, *cuts, math.inf]))
        self.health = {source.name: Health() for source in sources}
        self.stopped: dict[str, float] = {}
        self.untracked = Untracked()

    def tables(self, progress: bool) -> Iterator[pd.DataFrame]:
        with locked(self._work.folder):
            files = self._files()
            self._track([index for index, file in enumerate(files) if not file.exists()], files, progress)
            parts = ((self._read(file), *span) for file, span in zip(files, self._spans, strict=True))
            yield from with_progress(joined(parts), "Joining", len(files), show=progress, unit="parts")

    def _files(self) -> list[Path]:
        """One for each part. Those that other inputs, settings or code have left are removed."""
        request, folder = self._request, self._work.folder
        given = (
            self._work.inputs,
            request.settings.for_scoring().model_dump_json(),
            request.seed,
            [*self.health],
            self._spans,
        )
        versions = code_version(), plugin_version(request.settings.motion, *request.settings.likelihoods)
        key = hashlib.sha256(repr((given, versions)).encode()).hexdigest()[:16]
        files = [folder / f"{key}-{index}.json" for index in range(len(self._spans))]
        for stale in set(folder.glob("*")) - set(files):
            stale.unlink()
        return files

    def _track(self, pending: list[int], files: list[Path], progress: bool) -> None:
        if len(pending) < len(files):
            log.info("%d of %d parts are already tracked.", len(files) - len(pending), len(files))
        parts, work = (self._part(index) for index in pending), self._work
        with closing(
            open_workers(work.workers, work.scheduler if pending else None, needs_process=False)
        ) as pool:
            done = as_finished(pool, _tracked, parts)
            for place, text in with_progress(done, "Tracking", len(pending), show=progress, unit="parts"):
                write_text(files[pending[place]], text)

    def _part(self, index: int) -> "_Part":
        """It reaches so far beyond its span that the linker sees both ends of any gap across the cut."""
        (begin, stop), request = self._spans[index], self._request
        overlap, every = 2 * request.settings.life_cycle.longest_gap, request.settings.every
        start, end = begin - overlap, stop + overlap
        sources = []
        for source in self._sources:
            reference = (
                min(source.start + _REFERENCE, start) if KINDS[source.kind].may_be_knocked else -math.inf
            )
            sources.append(source.during([(-math.inf, reference), (start, end)], every))
        return _Part(
            sources, self.clock.during(start, end, every), request, self._is_bare, (start, begin, stop)
        )

    def _read(self, file: Path) -> pd.DataFrame:
        found = json.loads(file.read_text(encoding="utf-8"))
        for source in self._sources:
            source.lost.update(found["lost"][source.name])
            self.health[source.name].extend(found["health"][source.name])
        self.stopped = {name: time for name, time in self.stopped.items() if name in found["silent"]}
        self.stopped |= found["stopped"]
        self.untracked = self.untracked.plus(Untracked(*found["untracked"]))
        return pd.DataFrame(found["table"]).astype({"frame": int, "id": int})


@dataclass(frozen=True)
class _Part:
    sources: list[Any]
    clock: Clock
    request: Request
    is_bare: bool
    times: tuple[float, float, float]  # From which it is tracked, and at which its own span begins and stops.


def _tracked(part: _Part) -> str:
    """A part's table and findings, as JSON. This may run on another machine."""
    start, begin, stop = part.times
    for source in part.sources:
        if source.needs_files and not source.folder.is_dir():
            raise InputError(f"--scheduler: a worker cannot see {source.folder}. Give a path that all share.")
    driver = FusedDriver(part.sources, part.clock, part.request, is_bare=part.is_bare, start=start)
    table = pd.concat(driver.tables(progress=False))
    found = {
        "table": table.round(6).to_dict("list"),
        "lost": {source.name: sorted(map(int, source.lost)) for source in part.sources},
        "health": {name: own.during(begin, stop) for name, own in driver.health.items()},
        "stopped": driver.stopped,
        "silent": [name for name, own in driver.fusion.core.coverage.cadences.items() if own.time < start],
        "untracked": list(driver.untracked),
    }
    return json.dumps(found)
