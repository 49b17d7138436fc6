"""A video of red rectangles that walk like people, and a tiny ONNX detector that finds them."""

import av
import cv2
import numpy as np
import onnx
from onnx import helper, numpy_helper

from sim.vision.optics import Optic
from sim.vision.placed_lens import PlacedLens
from sim.world.camera import rotation_of
from tracker.sensors.boxes.geometry import BoxGeometry

SIZE, RATE, SIDE = (480, 360), 10, 320


def geometry(height=6.0, pitch=25, focal=600, roll=0):
    matrix = np.array([[focal, 0, (SIZE[0] - 1) / 2], [0, focal, (SIZE[1] - 1) / 2], [0, 0, 1]])
    axes = np.array(rotation_of(yaw=np.pi / 2, pitch=np.radians(pitch), roll=np.radians(roll)))
    return BoxGeometry(PlacedLens(Optic(matrix, np.zeros(5), SIZE), np.array([0, 0, height]), axes))


def write_video(file, walks, seconds, pan=0.0):
    """Each walk is a starting time, a start and a velocity. `pan` is in pixels a second."""
    floor = cv2.GaussianBlur(np.random.default_rng(0).uniform(0, 255, (SIZE[1], SIZE[0] + 200)), (0, 0), 1.5)
    view = geometry()
    with av.open(str(file), "w") as container:
        # Lossless, since a lossy encoder's pictures depend on its number of threads.
        stream = container.add_stream("huffyuv", rate=RATE)
        (stream.width, stream.height), stream.pix_fmt = SIZE, "rgb24"
        for time in np.arange(seconds * RATE) / RATE:
            image = np.dstack([floor[:, int(pan * time) :][:, : SIZE[0]]] * 3).astype(np.uint8)
            for since, start, velocity in walks:
                x, y = np.add(start, np.multiply(velocity, max(0, time - since)))
                if time >= since and y > 4:
                    box = view.boxes(np.array([x]), np.array([y]), np.array([1.7]))[0].round().astype(int)
                    cv2.rectangle(image, box[:2].tolist(), (box[2:] - 1).tolist(), (230, 20, 20), -1)
            container.mux(stream.encode(av.VideoFrame.from_ndarray(image, format="rgb24")))
        container.mux(stream.encode())
    return file


def write_detector(file, layout="v8"):
    """Each red pixel of a coarse grid gives the nearest pixels that are not red, in the four directions."""
    nodes, constants = [], []

    def op(kind, *inputs, **attributes):
        names = []
        for one in inputs:
            if not isinstance(one, str):
                value = np.asarray(one, np.int64 if isinstance(one, list) else np.float32)
                constants.append(numpy_helper.from_array(value, one := f"c{len(constants)}"))
            names.append(one)
        nodes.append(helper.make_node(kind, names, [name := f"n{len(nodes)}"], **attributes))
        return name

    redness = op("Conv", "images", np.reshape([1, -1, 0], (1, 3, 1, 1)))
    red = op("Cast", op("Greater", redness, 0.4), to=onnx.TensorProto.FLOAT)
    other, sides = op("Sub", 1.0, red), []
    for is_far in (False, True):
        for axis in (1, 0):
            places = np.indices((SIDE, SIDE))[axis]
            shape, pads = [1, 1], [0] * 4
            shape[axis], pads[axis + 2 * is_far] = 160, 159
            marked = op("Mul", other, SIDE - places if is_far else places + 1)
            found = op("MaxPool", marked, kernel_shape=shape, pads=pads, strides=[16, 8])
            sides.append(op("Sub", float(SIDE), found) if is_far else found)
    score = op("Mul", op("MaxPool", red, kernel_shape=[1, 1], strides=[16, 8]), 0.9)
    centres = [op("Mul", op("Add", sides[k], sides[k + 2]), 0.5) for k in (0, 1)]
    sizes, nothing = [op("Sub", sides[k + 2], sides[k]) for k in (0, 1)], op("Mul", score, 0.0)
    columns = {
        "v8": [*centres, *sizes, nothing, score],
        "v5": [*centres, *sizes, op("Add", nothing, 1.0), nothing, score],
        "final": [*sides, score, op("Add", nothing, 1.0)],
    }[layout]
    table = op("Reshape", op("Concat", *columns, axis=1), [1, len(columns), -1])
    table = table if layout == "v8" else op("Transpose", table, perm=[0, 2, 1])
    ends = [
        [helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, shape)]
        for name, shape in (("images", [1, 3, SIDE, SIDE]), (table, [1, None, None]))
    ]
    graph = helper.make_graph(nodes, "red", *ends, constants)
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)
    helper.set_model_props(model, {"names": "{0: 'bicycle', 1: 'person'}"})
    onnx.save(model, file)
    return str(file)
