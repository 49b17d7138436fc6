"""Where the boxes that crowdtwin finds in a video are kept, with a note of how they were found."""

from pathlib import Path
from urllib.parse import quote

from pydantic import BaseModel, Field, ValidationError


class Search(BaseModel):
    video: str  # A digest of its first frame and its length.
    detector: str
    frames: int = Field(ge=1)
    every: int = Field(ge=1)
    zoom: float = Field(gt=0)


class FoundBoxes:
    def __init__(self, folder: Path, sensor: str) -> None:
        name = f"{quote(sensor, safe='')}.boxes"
        self.file, self.note, self.parts = (folder / f"{name}.{end}" for end in ("csv", "json", "parts"))

    def search(self) -> Search | None:
        try:
            return Search.model_validate_json(self.note.read_bytes())
        except (OSError, ValidationError):
            return None
