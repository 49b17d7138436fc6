"""The `generate` command."""

import json
import logging
import re
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

from eval.datasets.clips import Clip, write_files
from eval.datasets.filming import FACTS, film
from eval.datasets.indexes import YOLO, write_coco, write_yolo
from eval.datasets.recipe import Recipe, load_recipe
from eval.datasets.sheet import SAMPLES, SHEET, write_sheet
from sim.common.errors import InputError
from sim.common.progress import with_progress
from sim.common.version import code_version
from sim.common.workers import Workers, check_workers, open_workers
from sim.formats.locks import locked
from sim.formats.output import is_taken, whole_file, write_text, writing
from sim.formats.yaml_files import yaml_text

log = logging.getLogger("crowdtwin")

_PLAN, _RECIPE = ".crowdtwin-dataset.json", "recipe.yaml"
_INDEXES = (YOLO, "coco/train.json", "coco/val.json", SHEET, SAMPLES)
_OF_CLIPS = re.compile(
    r"(images|labels)/(train|val)/\d{6}/(img1/\d{6}\.(jpg|txt)|gt/gt\.txt|seqinfo\.ini)"
    r"|clips/\d{6}/((depth|left|right|empty)/\d+\.(jpg|png)|(recording|scenario)\.yaml|labels\.jsonl"
    r"|\.?scene\.json.*)"
)


@dataclass(frozen=True)
class Generated:
    """What `generate` wrote.

    Attributes:
        folder: The data set's folder.
        clips: The number of clips.
        images: The number of labelled images.
        people: The number of labels of people in them.
        objects: The number of other labels.
        reused: The number of clips that an earlier call had finished.
    """

    folder: Path
    clips: int
    images: int
    people: int
    objects: int
    reused: int


def generate(
    recipe: str | Path,
    output: str | Path,
    *,
    clips: int | None = None,
    seed: int | None = None,
    overrides: Iterable[str] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: bool = False,
) -> Generated:
    """Write a labelled data set of random scenes. Called again, it goes on from where it stopped.

    Args:
        recipe: A recipe's YAML file, or the name of a bundled one such as "people".
        output: The data set's folder.
        clips: A number of clips that replaces the recipe's.
        seed: A seed that replaces the recipe's.
        overrides: Changes to the recipe, each written as "a.b=value".
        workers: The number of local worker processes. By default, one per core.
        scheduler: The address of a Dask scheduler, whose workers then film the clips.
        force: Whether to replace another data set in that folder.
        progress: Whether to show progress on standard error.

    Returns:
        The folder, and the numbers of clips, images and labels.
    """
    loaded, root = load_recipe(recipe, clips=clips, seed=seed, overrides=overrides), Path(output)
    check_workers(workers, scheduler)
    every = [Clip(number, _split_of(number, loaded.validation)) for number in range(loaded.clips)]
    plan: dict[str, object] = {
        "recipe": loaded.model_dump(mode="json", exclude={"clips"}),
        "code": code_version(),
    }
    with writing(root), locked(root):
        is_resumed = _is_resumed(root, plan, loaded.clips, force)
        pending = [clip for clip in every if not (is_resumed and (root / clip.folder / FACTS).exists())]
        with closing(open_workers(workers, scheduler if pending else None)) as pool:
            _clear(root, with_clips=not is_resumed)
            write_text(root / _PLAN, json.dumps(plan))
            write_text(root / _RECIPE, yaml_text(loaded))
            if progress and len(pending) < len(every):
                log.info("%d of %d clips are already done.", len(every) - len(pending), len(every))
            filmed = _filmed(pool, loaded, pending, root)
            for _ in with_progress(
                filmed, "Filming", len(pending), show=progress and bool(pending), unit="clips"
            ):
                pass
        write_coco(root, every, "Random scenes, simulated by crowdtwin")
        counts = write_sheet(root, every, loaded)
        write_yolo(root)
    return Generated(root, len(every), *counts, reused=len(every) - len(pending))


def _split_of(number: int, share: float) -> str:
    """The second clip is the first for validation, so that even a small set has some."""
    return "val" if number and (number - 1) * share // 1 > (number - 2) * share // 1 else "train"


def _is_resumed(root: Path, plan: dict[str, object], clips: int, force: bool) -> bool:
    """Whether the folder holds the start of this very set. If it holds anything else, `force` is needed."""
    if not is_taken(root):
        return False
    earlier = None
    with suppress(OSError, ValueError):
        earlier = json.loads((root / _PLAN).read_text(encoding="utf-8"))
    is_larger = any(folder.name >= f"{clips:06d}" for folder in root.glob(f"clips/{'[0-9]' * 6}"))
    if earlier == plan and not is_larger:
        return True
    if not force:
        what = "is not empty"
        if earlier:
            what = (
                f"has a data set {'with more clips' if earlier == plan else 'of another recipe or version'}"
            )
        raise InputError(f"{root}: {what}. Add --force to write over it, or choose another -o.")
    return False


def _clear(root: Path, *, with_clips: bool) -> None:
    """Only what `generate` wrote goes. The indexes do so first, since the set is whole while it has them."""
    if not (root / _PLAN).exists():
        return
    for name in _INDEXES:
        (root / name).unlink(missing_ok=True)
    for part in ("clips", "images", "labels") if with_clips else ():
        for path in sorted((root / part).rglob("*"), reverse=True):
            if path.is_dir():
                with suppress(OSError):  # It holds a file of the user's.
                    path.rmdir()
            elif _OF_CLIPS.fullmatch(path.relative_to(root).as_posix()):
                path.unlink()


def _filmed(pool: Workers, recipe: Recipe, clips: list[Clip], root: Path) -> Iterator[Clip]:
    """Write each clip as it comes. No more are started than there are workers, which bounds the memory."""
    started = 0
    for _ in clips:
        while started < len(clips) and pool.has_room():
            pool.call(clips[started], film, recipe, clips[started])
            started += 1
        clip, outcome = pool.finished()
        if isinstance(outcome, InputError):
            raise InputError(f"Clip {clip.number}: {outcome} The finished clips are kept.")
        if isinstance(outcome, BaseException):
            raise outcome
        write_files(root, outcome[0])
        with whole_file(root / clip.folder / FACTS) as partial:
            partial.write_bytes(outcome[1])
        yield clip
