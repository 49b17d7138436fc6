"""A bag's topics and messages, streamed."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache, cached_property
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from sim.common.errors import InputError, no_such
from sim.common.kernels import Array
from sim.formats.timing import MAX_FRAMES

log = logging.getLogger("crowdtwin")

BAG_SUFFIXES = (".bag", ".mcap", ".db3")
METADATA = "metadata.yaml"  # In the folder of a ROS 2 bag.
_SAMPLE, _SKIP_BEYOND = 100, 20  # Messages.


def is_bag(path: Path) -> bool:
    if path.is_dir():
        return (path / METADATA).is_file()
    is_metadata = path.name == METADATA and any(one.suffix in BAG_SUFFIXES for one in path.parent.glob("*"))
    return path.suffix.lower() in BAG_SUFFIXES or is_metadata


@cache
def _standard_types() -> Any:
    from rosbags.typesys import Stores, get_typestore

    return get_typestore(Stores.LATEST)


class Bag:
    def __init__(self, path: Path) -> None:
        if not path.exists():
            raise InputError(f"{path}: no such bag. Check the path.")
        self.path = path.parent if path.name == METADATA else path

    @cached_property
    def topics(self) -> dict[str, str]:
        """The type of each topic that has messages, such as LaserScan."""
        with self._reader() as reader:
            found = {one.topic: one.msgtype.rpartition("/")[2] for one in reader.connections if one.msgcount}
        return dict(sorted(found.items()))

    def of_type(self, *types: str) -> list[str]:
        return [topic for topic, own in self.topics.items() if own in types]

    def checked(self, topic: str, *types: str) -> str:
        """A topic's name as the bag spells it, with or without the first slash."""
        known = self.of_type(*types)
        if found := [one for one in known if one.lstrip("/") == topic.lstrip("/")]:
            return found[0]
        if not known:
            raise InputError(f"{self.path}: has no topic of {' or '.join(types)}. {self.listing()}")
        raise InputError(f"{self.path}: {no_such(f'{types[0]} topic', topic, known)}")

    def listing(self) -> str:
        listed = ", ".join(f"{topic} ({kind})" for topic, kind in list(self.topics.items())[:30])
        return f"Its topics are: {listed or 'none'}."

    def frames(self, topic: str) -> list[str]:
        """The frames of its first messages. Several sensors may share a topic."""
        firsts = (message for _, message in islice(self.messages(topic), _SAMPLE))
        return sorted({one.header.frame_id for one in firsts if not isinstance(one, InputError)})

    def first(self, topic: str, frame: str | None = None) -> Any:
        for _, message in self.messages(topic):
            if not isinstance(message, InputError) and (frame is None or message.header.frame_id == frame):
                return message
        raise InputError(f"{self.path}: no message of {topic} can be read.")

    def messages(self, topic: str, start: int | None = None) -> Iterator[tuple[int, Any]]:
        """When each was logged, ns, and the message or the reason why it cannot be read."""
        with self._reader() as reader:
            wanted = [one for one in reader.connections if one.topic == topic]
            try:
                for connection, logged, data in reader.messages(wanted, start) if wanted else ():
                    yield logged, self._decoded(reader, data, connection.msgtype)
            except Exception as error:  # Each storage and compression has errors of its own.
                log.warning("%s: is damaged (%s), so %s is used only up to there.", self.path, error, topic)

    def _decoded(self, reader: Any, data: bytes, kind: str) -> Any:
        # RealSense's recorder adds the depth unit to each ROS 1 image, and does not declare it.
        if kind.endswith("/Image") and not reader.is2 and "/file_version" in reader.topics:
            with suppress(Exception):
                return reader.deserialize(data[:-4], kind)
        try:
            return reader.deserialize(data, kind)
        except Exception as error:
            return InputError(f"{self.path}: a message is damaged ({error}).")

    @contextmanager
    def _reader(self) -> Iterator[Any]:
        from rosbags.highlevel import AnyReader  # Slow to import.

        try:
            reader = AnyReader([self.path], default_typestore=_standard_types())
            reader.open()
        except Exception as error:
            raise InputError(
                f"{self.path}: is not a readable bag ({str(error).strip():.200}). If the recorder was cut "
                "off, run `rosbag reindex` or `ros2 bag reindex` on it."
            ) from None
        try:
            yield reader
        finally:
            reader.close()


class TopicStream:
    """The messages of one topic as a `Stream` of arrays, at the times in their headers."""

    first, in_order_only = 0, True
    rate: float | None = None

    def __init__(
        self, bag: Bag, topic: str, array_of: Callable[[Any], Array], frame: str | None = None
    ) -> None:
        """`array_of` raises a ValueError for a message that it cannot use. `frame` selects one sensor's."""
        self._bag, self._topic, self._array_of = bag, topic, array_of
        logged, stamps, is_own = [], [], []
        for when, message in bag.messages(topic):
            is_whole = not isinstance(message, InputError)
            logged.append(when)
            is_own.append(frame is None or (is_whole and message.header.frame_id == frame))
            stamps.append(
                message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec if is_whole else np.nan
            )
            if len(logged) > MAX_FRAMES:
                raise InputError(
                    f"{bag.path}: {topic} is over the limit of {MAX_FRAMES:,} frames. Split the bag."
                )
        self._logged = np.array(logged, np.int64)
        own = np.flatnonzero(is_own)
        times = self._times(np.array(stamps)[own], self._logged[own] * 1e-9)
        # A message that was sent twice, or overtaken by a later one, is passed over.
        self._kept = np.flatnonzero(times > np.maximum.accumulate(np.append(-np.inf, times[:-1])) + 1e-6)
        if len(self._kept) < len(times):
            log.warning(
                "%s: %d messages of %s are out of order, and left out.",
                bag.path,
                len(times) - len(self._kept),
                topic,
            )
        if not len(self._kept):
            raise InputError(f"{bag.path}: no message of {topic} can be read.")
        self.stamps: Array | None = times[self._kept]
        self._kept = own[self._kept]
        self.last = len(self._kept) - 1

    def _times(self, stamps: Array, logged: Array) -> Array:
        """From the headers, unless their clock stands still or jumps."""
        is_set = np.nan_to_num(stamps) > 0
        is_set[:1] |= stamps[:1] == 0
        if is_set.sum() > len(stamps) / 2:
            delays = (logged - stamps)[is_set]
            times = np.where(is_set, stamps, logged - np.median(delays))
            steps = np.diff(times)
            if not len(steps) or ((steps > 0).mean() > 0.9 and steps.min() > -1):
                return times
        if len(stamps) > 1:
            log.warning(
                "%s: the stamps of %s do not advance, so the times of recording are used.",
                self._bag.path,
                self._topic,
            )
        return logged

    def read(self, numbers: Sequence[int]) -> Iterator[Array | InputError]:
        messages: Iterator[tuple[int, Any]] = iter(())
        reached, message = -_SKIP_BEYOND - 2, None
        for number in numbers:
            index = int(self._kept[number]) if 0 <= number <= self.last else -1
            if index > reached + _SKIP_BEYOND:
                messages = self._bag.messages(self._topic, int(self._logged[index]))
                reached = int(np.searchsorted(self._logged, self._logged[index])) - 1
            while reached < index:
                reached, message = reached + 1, next(messages, (0, None))[1]
            try:
                if index < 0 or message is None:
                    raise ValueError("it is missing")
                yield message if isinstance(message, InputError) else self._array_of(message)
            except ValueError as error:
                yield InputError(f"{self._bag.path}: message {number} of {self._topic}: {error}.")
