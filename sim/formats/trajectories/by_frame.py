"""A table of detections, a frame at a time. A long CSV file in order of time is read in bounded memory."""

import copy
import io
import tempfile
import weakref
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from threading import Lock
from typing import IO, Any

import numpy as np
import pandas as pd

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.formats.text import read_start
from sim.formats.trajectories import cells
from sim.formats.trajectories.delimited import read_csv, refuse_unknown_header
from sim.formats.trajectories.frame_times import frames_and_times
from sim.formats.trajectories.geographic import are_bunched_like_degrees
from sim.formats.trajectories.mot import read_mot
from sim.formats.trajectories.normalising import in_metres, unit_of
from sim.formats.trajectories.reading import MAX_BYTES, checked_options, read_rows, text_format
from sim.formats.trajectories.selecting import people_in
from sim.formats.trajectories.stamps import check_fine_enough
from sim.formats.trajectories.table import DEGREES, MAX_ROWS, RawTable, ReadOptions

_PART = 1 << 18  # Bytes.


class FrameTable:
    """`frames` and `times` are those that have rows. The rows wait in a temporary file if they are many."""

    _lock = Lock()  # Of all tables, so that one can be pickled.

    def __init__(
        self,
        path: Path,
        options: ReadOptions | None,
        columns: Sequence[str],
        *,
        needs_time: bool = True,
        usual_format: str | None = None,
        keep: Callable[[pd.DataFrame | None], Any] | None = None,
    ) -> None:
        """`keep` marks the rows to use in each part of the table. It gets None if the reading restarts."""
        self._usual, self._wanted = usual_format, keep
        self._columns = list(columns)
        self._file: IO[bytes] = tempfile.SpooledTemporaryFile(4 * _PART)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self.has = np.zeros(len(columns), bool)  # Whether any row has a value in each column.
        options = checked_options(options)
        is_long = len(read_start(path, 2 * _PART, limit=MAX_BYTES)) == 2 * _PART
        try:
            keys = self._read_parts(path, options, needs_time) if is_long else None
        except (InputError, UnicodeDecodeError):  # Reading it whole either copes or names the line.
            keys = None
        if keys is None:
            self._file.seek(0)
            if keep:
                keep(None)
            whole = read_rows(
                path, options, fallback=ReadOptions(usual_format), needs_time=needs_time, with_ids=False
            )
            keys, self.rate = (
                whole.table[["frame", "time"]].assign(rows=self._keep(whole.table)),
                whole.frame_rate,
            )
        by_frame = keys.groupby("frame").agg({"time": "min", "rows": "sum"})
        self.frames, self.times = by_frame.index.to_numpy(np.int64), by_frame["time"].to_numpy(float)
        self._ends = np.concatenate([[0], by_frame["rows"].to_numpy(np.int64).cumsum()])

    @property
    def most_rows(self) -> int:
        return int(np.diff(self._ends).max(initial=0))

    def rows_until(self, frames: Array) -> Array:
        """How many rows there are up to each of some frames, with its own."""
        return self._ends[np.searchsorted(self.frames, frames, "right")]

    def only(self, frames: Array) -> "FrameTable":
        """A copy in memory for another process, from the first of some frames to the last."""
        first, last = np.searchsorted(self.frames, [frames[0], frames[-1] + 1] if len(frames) else [0, 0])
        part, size = copy.copy(self), 8 * len(self._columns)
        with self._lock:
            self._file.seek(self._ends[first] * size)
            part._file = io.BytesIO(self._file.read((self._ends[last] - self._ends[first]) * size))
        part.frames, part.times, part._wanted = self.frames[first:last], self.times[first:last], None
        part._ends = self._ends[first : last + 1] - self._ends[first]
        return part

    def rows(self, frame: int) -> Array:
        """(n, columns), sorted, so that the order of the file's rows does not matter."""
        start, end = self._ends[np.searchsorted(self.frames, [frame, frame + 1])] * 8 * len(self._columns)
        with self._lock:
            self._file.seek(start)
            rows = np.frombuffer(self._file.read(end - start)).reshape(-1, len(self._columns))
        return rows[np.lexsort(rows.T[::-1])]

    def _keep(self, table: pd.DataFrame) -> Array:
        """Store the wanted rows, and return 1 for each of those and 0 for the others."""
        kept = self._wanted(table) if self._wanted and len(table) else np.ones(len(table), bool)
        values = table.reindex(columns=self._columns).to_numpy(float)[kept]
        self.has |= np.isfinite(values).any(axis=0)
        self._file.write(values.tobytes())
        return kept.astype(int)

    def _read_parts(self, path: Path, options: ReadOptions, needs_time: bool) -> pd.DataFrame | None:
        """The frame, time and number of `rows` of each instant; None unless they are in order."""
        counts, last = [], -np.inf
        for raw in _parts(path, options, self._usual):
            clock = {"frame": cells.whole_numbers(raw, "frame")} if "frame" in raw.cells else {}
            clock |= {"time": cells.seconds(raw)} if "time" in raw.cells else {}
            order = next(iter(clock.values())).to_numpy(float)
            if (np.diff(order, prepend=last) < 0).any():
                return None
            table = in_metres(raw, options)
            check_fine_enough(table.assign(**clock), raw)
            if "x" in raw.cells and (
                unit_of(raw, options) == DEGREES or are_bunched_like_degrees(table, order)
            ):
                return None  # They need one origin.
            rows = pd.DataFrame(clock).assign(rows=self._keep(table))
            counts.append(rows.groupby(list(clock)).sum().reset_index().to_numpy(float))
            last = order.max(initial=last)
        if not counts or (instants := np.concatenate(counts))[:, -1].sum() > MAX_ROWS:
            return None
        keys = pd.DataFrame(instants, columns=[*clock, "rows"])
        known = replace(raw, cells=keys, seconds=1.0)
        keys["frame"], keys["time"], self.rate = frames_and_times(known, options, needs_time=needs_time)
        return keys


def _parts(path: Path, options: ReadOptions, usual: str | None) -> Iterator[RawTable]:
    """Each is read as a file of its own, under the lines that stand above the first row."""
    heading = None
    with path.open(encoding="utf-8-sig") as file:
        while text := "".join(file.readlines(_PART)):
            if heading is None:
                name = (
                    options.format or ("csv" if options.columns else text_format(path, text, False)) or usual
                )
                if name not in ("csv", "mot") or "\0" in text:
                    return
                if name == "mot" and not options.format:
                    refuse_unknown_header(path, text)
            part = (heading or "") + text
            raw = (
                read_mot(path, part, options.unit)
                if name == "mot"
                else read_csv(path, part, options.columns, with_ids=False)
            )
            if heading is None:
                if raw.cells.empty:
                    return
                heading = "".join(f"{line}\n" for line in text.split("\n")[: raw.cells.index[0] - 1])
            raw.time_zone = options.time_zone
            yield people_in(raw, options, with_ids=False)
