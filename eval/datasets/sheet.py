"""A data set's data sheet (after Gebru et al. 2021), and its page of samples."""

import json
import logging
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from eval.datasets.clips import SPLITS, Clip
from eval.datasets.filming import FACTS
from eval.datasets.recipe import Recipe
from eval.datasets.samples import sample_of
from eval.reporting.drawing import page_text
from sim.formats.coco import CATEGORIES, KEYPOINTS
from sim.formats.output import write_text

log = logging.getLogger("crowdtwin")

SHEET, SAMPLES = "datasheet.md", "samples.html"
_SHOWN = 24  # Clips.
_SIZES, _VISIBLE = (0, 20, 40, 80, 160), (0, 0.25, 0.5, 0.75)  # The lower ends of the classes.


def write_sheet(root: Path, clips: Sequence[Clip], recipe: Recipe) -> tuple[int, int, int]:
    """Returns the numbers of images, of labels of people, and of other labels."""
    counts, ranges = defaultdict[str, Counter[str]](Counter), dict[str, tuple[float, float]]()
    of_splits, samples = {split: Counter[str]() for split in SPLITS}, []
    shown = set(np.linspace(0, len(clips) - 1, _SHOWN).astype(int).tolist())
    for clip in clips:
        facts, own = json.loads((root / clip.folder / FACTS).read_bytes()), of_splits[clip.split]
        own["clips"] += 1
        counts["warnings"].update(facts.pop("warnings"))
        for name, value in facts.items():
            if isinstance(value, str):
                counts[name][value] += 1
            else:
                least, most = ranges.get(name, (value, value))
                ranges[name] = min(least, value), max(most, value)
        for entry in clip.entries(root):
            people = [one for one in entry["annotations"] if one["category"] == "person"]
            own.update(["images", *["images of nobody"] * (not people)])
            own.update(one["category"] for one in entry["annotations"])
            counts["kind"].update(one["kind"] for one in people)
            counts["size"].update(_class_of(one["full_bbox"][3], _SIZES) for one in people)
            counts["visibility"].update(_class_of(one["visibility"], _VISIBLE) for one in people)
            if clip.number in shown and entry["frame_id"] == recipe.frames // 2:
                samples.append({"clip": clip, "people": len(people), "jpeg": sample_of(root, entry)} | facts)
    for warning in counts["warnings"]:
        log.warning("%s", warning)
    classes = {"size": [_class_of(one, _SIZES) for one in _SIZES]}
    classes["visibility"] = [_class_of(one, _VISIBLE) for one in _VISIBLE]
    templates = Environment(
        loader=PackageLoader("eval.datasets", "."), undefined=StrictUndefined, trim_blocks=True
    )
    names = {"categories": CATEGORIES, "keypoints": KEYPOINTS, "classes": classes}
    text = templates.get_template(SHEET).render(
        recipe=recipe, splits=of_splits, counts=counts, ranges=ranges, **names
    )
    write_text(root / SHEET, text + "\n")
    write_text(root / SAMPLES, page_text(SAMPLES, title="Samples of the data set", samples=samples))
    total = sum(of_splits.values(), Counter[str]())
    return total["images"], total["person"], sum(total[name] for name in CATEGORIES[1:])


def _class_of(value: float, lows: Sequence[float]) -> str:
    at = sum(value >= low for low in lows[1:])
    return f"{lows[at]:g} to {lows[at + 1]:g}" if at + 1 < len(lows) else f"{lows[at]:g} or more"
