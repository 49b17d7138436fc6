"""Small bags for the tests, written by rosbags."""

from contextlib import contextmanager

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

START = 1_700_000_000


class BagWriter:
    def __init__(self, writer, is_ros1):
        self._writer, self._is_ros1, self._connections = writer, is_ros1, {}
        self.trailer = b""  # After each image.
        self._store = get_typestore(Stores.ROS1_NOETIC if is_ros1 else Stores.LATEST)
        if "tf2_msgs/msg/TFMessage" not in self._store.types:
            definition = "geometry_msgs/TransformStamped[] transforms"
            self._store.register(get_types_from_msg(definition, "tf2_msgs/msg/TFMessage"))

    def make(self, kind, *values, **fields):
        return self._store.types[kind.replace("/", "/msg/")](*values, **fields)

    def header(self, time, frame="sensor"):
        stamp = self.make("builtin_interfaces/Time", START + int(time), round(time % 1 * 1e9))
        return self.make("std_msgs/Header", *[0] * self._is_ros1, stamp, frame)

    def write(self, topic, time, message):
        kind = message.__msgtype__
        if topic not in self._connections:
            self._connections[topic] = self._writer.add_connection(topic, kind, typestore=self._store)
        serialise = self._store.serialize_ros1 if self._is_ros1 else self._store.serialize_cdr
        data = bytes(serialise(message, kind)) + self.trailer * kind.endswith("/Image")
        # Logged somewhat later than it was taken.
        self._writer.write(self._connections[topic], START * 10**9 + round((time + 0.07) * 1e9), data)

    def scan(self, topic, time, ranges, first=-np.pi / 2, step=np.pi / 360, frame="sensor"):
        limits = first, first + step * (len(ranges) - 1), step, 0.0, 0.1, 0.02, 6.0
        values = np.asarray(ranges, "f4"), np.empty(0, "f4")
        self.write(
            topic, time, self.make("sensor_msgs/LaserScan", self.header(time, frame), *limits, *values)
        )

    def image(self, topic, time, image, encoding, frame="sensor", padding=0):
        rows = np.pad(np.ascontiguousarray(image).view("u1").reshape(len(image), -1), ((0, 0), (0, padding)))
        layout = *image.shape[:2], encoding, int(image.dtype.byteorder == ">"), rows.shape[1]
        self.write(
            topic, time, self.make("sensor_msgs/Image", self.header(time, frame), *layout, rows.ravel())
        )

    def compressed(self, topic, time, data, form):
        message = self.make("sensor_msgs/CompressedImage", self.header(time), form, np.frombuffer(data, "u1"))
        self.write(topic, time, message)

    def info(self, topic, camera, baseline=0.0):
        projection = np.column_stack([camera.matrix, [-camera.fx * baseline, 0, 0]])
        numbers = np.zeros(5), camera.matrix.ravel(), np.eye(3).ravel(), projection.ravel()
        region = self.make("sensor_msgs/RegionOfInterest", 0, 0, 0, 0, False)
        size = camera.height, camera.width
        self.write(
            topic,
            0,
            self.make("sensor_msgs/CameraInfo", self.header(0), *size, "plumb_bob", *numbers, 0, 0, region),
        )

    def transform(self, x):
        shift, turn = (
            self.make("geometry_msgs/Vector3", x, 0, 0),
            self.make("geometry_msgs/Quaternion", 0, 0, 0, 1),
        )
        return self.make("geometry_msgs/Transform", shift, turn)


@contextmanager
def bag_writer(path, storage="SQLITE3"):
    if path.suffix == ".bag":
        writer = rosbag1.Writer(path)
    else:
        writer = rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin[storage])
    with writer:
        yield BagWriter(writer, path.suffix == ".bag")


def scan_of(legs, beams=361, wall=5.0):
    """Ranges over 180° about the x axis, to a round wall and to legs at some (x, y)."""
    angles, ranges = np.linspace(-np.pi / 2, np.pi / 2, beams), np.full(beams, wall)
    for x, y in legs:
        along, aside = x * np.cos(angles) + y * np.sin(angles), y * np.cos(angles) - x * np.sin(angles)
        is_hit = (np.abs(aside) < 0.06) & (along > 0)
        ranges[is_hit] = np.minimum(ranges, along - np.sqrt(np.maximum(0.06**2 - aside**2, 0)))[is_hit]
    return ranges


def walker(y, x=2.0):
    """Two legs of someone who walks along y."""
    swing = 0.2 * np.sin(4.5 * y)
    return [(x - 0.1, y + swing), (x + 0.1, y - swing)]
