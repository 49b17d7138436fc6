"""The boxes of a whole video, found block by block and saved as they come, so that a killed run resumes."""

import hashlib
import logging
import shutil
from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import islice

import cv2
import numpy as np
import pandas as pd

from sim.common.errors import InputError
from sim.common.kernels import Array
from sim.common.progress import with_progress
from sim.formats.locks import locked
from sim.formats.output import whole_file, write_text
from sim.formats.sensors.boxes.found import FoundBoxes, Search
from sim.formats.streams.stream import Stream
from sim.formats.tables import write_csv
from tracker.sensors.boxes.geometry import overlaps
from tracker.video.changes import background_of, changed_regions, has_turned
from tracker.video.detectors import DEFAULT, Detector, detector_named
from tracker.video.mosaics import Region, boxes_in

log = logging.getLogger("crowdtwin")

_RATE = 3.3  # So many frames a second are looked at, or more. A walker moves 0.4 m between them.
_KEY_FRAMES, _SURE = 3, 0.5  # Whole frames that show how large people are, and the score of those that count.
_SMALL_PERSON = 80, 120  # The least height at which the detector sees them, and the most that helps, pixels.
_LARGE_PERSON = 0.6  # Of the detector's image.
_MOST_ZOOM = 2.0
_BLOCK, _BLOCK_BYTES = 160, 3e8  # Frames that share a background, and their memory.
_AGAIN = 0.7  # The share of a box that another must cover, to be the same.
_COLUMNS = ["frame", "left", "top", "width", "height", "score"]


def find_boxes(
    stream: Stream,
    where: str,
    found: FoundBoxes,
    *,
    rate: float,
    count: int,
    detector: str | None,
    progress: bool,
) -> Search:
    """In the first `count` frames, which come at this `rate`, 1/s. Nothing is sought twice."""
    with locked(found.parts):
        search, first = found.search(), _readable(stream, [0, count // 2], where)[0]
        if found.file.exists() and not search:
            raise InputError(f"{found.file}: is in the way of new boxes. Move it, or name it as `boxes`.")
        name = detector or (search.detector if search else DEFAULT)
        video = hashlib.sha256(first.tobytes() + str(stream.last - stream.first).encode()).hexdigest()[:16]
        model: Callable[[], Detector] = cache(partial(detector_named, name))
        if not search or (search.video, search.detector, search.frames) != (video, name, count):
            keys = _readable(
                stream, np.unique(np.linspace(0, count - 1, _KEY_FRAMES + 2)[1:-1].astype(int)), where
            )
            zoom, every = _zoom_for(model(), keys), max(1, int(rate / _RATE + 0.01))
            search = Search(video=video, detector=name, frames=count, every=every, zoom=zoom)
            found.file.unlink(missing_ok=True)
            shutil.rmtree(found.parts, ignore_errors=True)
            write_text(found.note, search.model_dump_json(indent=2))
        if not found.file.exists():
            _scan(stream, where, found, search, model, first, progress)
    return search


def _scan(
    stream: Stream,
    where: str,
    found: FoundBoxes,
    search: Search,
    model: Callable[[], Detector],
    first: Array,
    progress: bool,
) -> None:
    numbers, own = np.arange(0, search.frames, search.every), np.array(first.shape[1::-1])
    size = (own * min(search.zoom, 1)).round().astype(int)
    blocks = np.array_split(numbers, np.ceil(len(numbers) / min(_BLOCK, _BLOCK_BYTES / 3 / size.prod())))
    files = [found.parts / f"{block[0]:08d}.csv" for block in blocks]
    missing = [(block, file) for block, file in zip(blocks, files, strict=True) if not file.exists()]
    if len(missing) < len(blocks):
        log.info("%s: %d of %d parts were searched before.", where, len(blocks) - len(missing), len(blocks))
    frames = stream.read([stream.first + number for block, _ in missing for number in block.tolist()])
    for block, file in with_progress(missing, "Detecting", len(missing), show=progress, unit="parts"):
        images = {
            number: cv2.resize(image, size.tolist(), interpolation=cv2.INTER_AREA)
            for number, image in zip(block, islice(frames, len(block)), strict=True)
            if isinstance(image, np.ndarray)
        }
        if len(images) < len(block):
            log.warning("%s: some frames are missing or damaged, and have no boxes.", where)
        if has_turned(first, list(images.values())):
            raise InputError(
                f"{where}: the camera pans or moves, between frames {block[0]:,} and {block[-1]:,}. "
                "Only a fixed camera can be tracked, so cut out a part in which it stays still."
            )
        boxes = _boxes_of(model(), list(images.values()), max(search.zoom, 1)) if images else []
        rows = np.vstack([np.empty((0, 5)), *boxes]) * [*own / size, *own / size, 1]
        rows[:, 2:4] -= rows[:, :2]
        table = pd.DataFrame(rows.round(3), columns=_COLUMNS[1:])
        write_csv(table.assign(frame=np.repeat(list(images), [len(one) for one in boxes]))[_COLUMNS], file)
    with whole_file(found.file) as whole, whole.open("wb") as table_file:
        for index, file in enumerate(files):
            table_file.writelines(file.read_bytes().splitlines(keepends=True)[index > 0 :])
    shutil.rmtree(found.parts)


def _boxes_of(detector: Detector, images: Sequence[Array], zoom: float) -> list[Array]:
    """Those who stand still are found once, in the background. Only what differs from it is seen again."""
    background = background_of(images)
    [standing] = boxes_in(detector, [background], [_whole(background)], zoom)
    changes = [changed_regions(image, background, standing, _SMALL_PERSON[0] / zoom) for image in images]
    regions = [Region(index, own) for index, (bounds, _) in enumerate(changes) for own in bounds]
    moving = boxes_in(detector, images, regions, zoom)
    are_still = np.array([is_still for _, is_still in changes])
    are_still &= _are_confirmed(detector, images, standing, are_still.argmax(axis=0), zoom)
    return [np.vstack([own, standing[is_still]]) for own, is_still in zip(moving, are_still, strict=True)]


def _are_confirmed(
    detector: Detector, images: Sequence[Array], boxes: Array, shown: Array, zoom: float
) -> Array:
    """Whether each box is found again in the real frame that `shown` names.

    A box of the background is copied to many frames, so a chance error would pass for lasting evidence.
    """
    regions = [Region(index, box[:4]) for index, box in enumerate(boxes)]
    found = boxes_in(detector, [images[one] for one in shown], regions, zoom)
    sure = [own[own[:, 4] > _SURE, :4] for own in found]
    return np.array(
        [(overlaps(box[None, :4], own) > _AGAIN).any() for box, own in zip(boxes, sure, strict=True)], bool
    )


def _zoom_for(detector: Detector, images: Sequence[Array]) -> float:
    """The least enlargement at which the small people in some key frames are easy to find."""
    fitting = float(min(np.divide(detector.size, images[0].shape[1::-1])))
    boxes = np.vstack(boxes_in(detector, images, [_whole(one, k) for k, one in enumerate(images)], fitting))
    if not len(heights := (boxes[:, 3] - boxes[:, 1])[boxes[:, 4] > _SURE]):
        return float(np.clip(fitting, 0.5, _MOST_ZOOM))
    small, large = np.quantile(heights, [0.2, 0.9])
    wanted = np.clip(small, *_SMALL_PERSON) / small
    return round(float(min(wanted, _LARGE_PERSON * detector.size[1] / large, _MOST_ZOOM)), 2)


def _whole(image: Array, index: int = 0) -> Region:
    return Region(index, np.array([0, 0, *image.shape[1::-1]]))


def _readable(stream: Stream, numbers: Sequence[int] | Array, where: str) -> list[Array]:
    images = stream.read([stream.first + int(one) for one in numbers])
    if not (readable := [one for one in images if isinstance(one, np.ndarray)]):
        raise InputError(f"{where}: its frames cannot be decoded. Check the file.")
    return readable
