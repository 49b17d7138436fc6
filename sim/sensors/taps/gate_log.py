"""A tap for each person who enters a gate's lane, but for those whom the gates miss."""

import csv
import math
from typing import Any, Literal

import numpy as np
from pydantic import Field

from sim.common.errors import SettingError
from sim.common.seeds import stream
from sim.formats.sensors.taps.taps import TapFiles
from sim.sensors.rig import Exposed, Installation, Rig, Share
from sim.world.site import Site

_CLOSE_BEHIND = 2.0  # A gate stays open for about so long, s.


class TapRig(Rig):
    type: Literal["taps"] = Field("taps", description="Kind of sensor.")
    missed: Share = Field(
        0.02, description="For `taps`, the keys from here on: the share that is not logged."
    )
    tailgating: Share = Field(0.03, description="Share of those within 2 s of someone else who do not tap.")
    clock_offset: float = Field(
        0, ge=-3600, le=3600, description="What the gates' clock adds to the time, s."
    )
    jitter: float = Field(0.15, ge=0, le=5, description="Standard deviation of a tap about the entry, s.")
    resolution: float = Field(0.1, ge=0.001, le=1, description="The log rounds its times down to this, s.")

    def check_place(self, site: Site) -> None:
        if not site.gates:
            raise SettingError(("type",), "taps need gates in the site. Add them, or leave this sensor out.")


class GateLog:
    def __init__(self, rig: TapRig, installation: Installation) -> None:
        self._rig, self._rng = rig, stream(installation.seed, "taps", installation.name)
        self.files = TapFiles(type="taps", taps=f"frames/{installation.name}/taps.csv")
        (path := installation.folder / self.files.taps).parent.mkdir(parents=True, exist_ok=True)
        file = installation.truth.enter_context(path.open("w", encoding="utf-8", newline=""))
        self._table, self._gates = csv.writer(file, lineterminator="\n"), installation.site.gates
        self._table.writerow(["time", "gate", "direction"])
        self._time, self._places = 0.0, dict[int, complex]()
        self._entered = dict.fromkeys(self._gates, -math.inf)

    def record(self, exposed: Exposed) -> dict[int, float]:
        now, rig, rng = exposed.snapshot, self._rig, self._rng
        places = dict(zip(now.ids.tolist(), now.positions @ [1, 1j], strict=True))
        moves = np.reshape(
            [(self._places[one], own) for one, own in places.items() if one in self._places], (-1, 2)
        )
        entries = []
        for name, gate in self._gates.items():
            for sign, direction in ((1, "forward"), (-1, "backward")):
                before, after = (
                    sign * (moves - complex(*gate.centre)) / complex(*gate.forward) + gate.length / 2
                ).T
                shares = before.real / np.minimum(before.real - after.real, -1e-9)
                is_in = (before.real <= 0) & (after.real > 0)
                is_in &= np.abs(before.imag + shares * (after - before).imag) < gate.width / 2
                entries += [
                    (self._time + one * (now.time - self._time), name, direction) for one in shares[is_in]
                ]
        for time, name, direction in sorted(entries):
            untapped = rig.tailgating * (time - self._entered[name] < _CLOSE_BEHIND)
            self._entered[name] = time
            if rng.random() < (1 - rig.missed) * (1 - untapped):
                logged = time - rig.start + rig.clock_offset + rig.jitter * rng.standard_normal()
                self._table.writerow([round(logged // rig.resolution * rig.resolution, 3), name, direction])
        self._time, self._places = now.time, places
        return {}


def copy_gate_log(source: Any, files: TapFiles, walkers: Any) -> dict[str, Any]:
    """A log does not show what it missed, so its twin has the usual faults."""
    return {"type": "taps"}
