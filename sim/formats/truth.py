"""Where a simulated run keeps its ground truth. The tracker may not import this."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class TruthFiles:
    run: Path

    @property
    def folder(self) -> Path:
        return self.run / "truth"

    @property
    def trajectories(self) -> Path:
        return self.folder / "trajectories.csv"

    @property
    def people(self) -> Path:
        return self.folder / "people.csv"

    @property
    def boxes(self) -> Path:
        return self.folder / "boxes.csv"

    @property
    def scenario(self) -> Path:
        return self.folder / "scenario.yaml"

    def mask(self, sensor: str, frame: int) -> Path:
        return self.folder / "masks" / sensor / f"{frame:06d}.png"
