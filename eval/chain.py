"""The one way from a simulated recording to the tracks that are scored."""

from pathlib import Path
from typing import Any

from sim.scenario.schema import Scenario
from tracker.output import Tracked
from tracker.settings import TrackerSettings
from tracker.stitching.stitching import stitch
from tracker.tracking import track


def followed(
    recording: Path, scenario: Scenario, settings: TrackerSettings | None, preset: str | None, **options: Any
) -> tuple[Tracked, Path | None]:
    """Track with the scenario's seed, and stitch if a `preset` is given. `options` are those of `track`."""
    settings = (settings or TrackerSettings()).for_scoring()
    done = track(recording, settings=settings, seed=scenario.seed, **options)
    if not preset:
        return done, None
    return done, stitch(done.file, preset=preset, site=scenario.site, seed=scenario.seed).file
