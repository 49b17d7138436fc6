"""An ordinary camera with a detector: its boxes, made from the geometry of the scene, and its video."""

import csv

import cv2
import numpy as np

from sim.common.kernels import Array
from sim.common.seeds import stream
from sim.formats.images import write_image
from sim.formats.sensors.boxes.files import BoxFiles
from sim.sensors.boxes.errors import BoxErrors, within_image
from sim.sensors.boxes.outlines import outlines_in
from sim.sensors.boxes.rig import BoxRig
from sim.sensors.exposure import Noise
from sim.sensors.image_faults import ImageFaults
from sim.sensors.rig import Exposed, Installation
from sim.vision.lenses import Pose
from sim.vision.placed_lens import PlacedLens


class BoxDetector:
    def __init__(self, rig: BoxRig, installation: Installation) -> None:
        name, seed, self._own, self._rig = installation.name, installation.seed, installation, rig
        self._camera, self._mounting = rig.camera(), installation.mounting()
        stated, lens = self._mounting.stated_camera(self._camera), rig.placed_lens(self._camera)
        self.files = BoxFiles(
            type="boxes",
            boxes=f"frames/{name}/boxes.txt",
            camera=rig.lens(stated),
            pose=Pose(position=stated.position, rotation=stated.rotation),
            **{"images": f"frames/{name}/left/%06d.jpg"} if rig.video else {},
        )
        self._lenses = {self._camera: lens}
        self._errors = BoxErrors(rig, lens, installation.site.tracked_floor(), stream(seed, "detector", name))
        self._faults = ImageFaults(installation.conditions, self._camera, seed, name)
        installation.truth.note(name, distortion=self._faults.distortion)
        if rig.video:
            installation.stage(lambda time: [self._lens_at(time).camera], 0.0)
            self._exposure = installation.exposure(Noise())
            pixels = np.stack(np.meshgrid(*map(np.arange, lens.size)), axis=-1).astype(float)
            self._to_real = lens.ideal_pixels(pixels.reshape(-1, 2)).reshape(pixels.shape).astype(np.float32)
        (path := installation.folder / str(self.files.boxes)).parent.mkdir(parents=True, exist_ok=True)
        file = installation.truth.enter_context(path.open("w", encoding="utf-8", newline=""))
        self._table = csv.writer(file, lineterminator="\n")

    def record(self, exposed: Exposed) -> dict[int, float]:
        own, time = self._own, exposed.snapshot.time
        own.truth.note_pose(own.name, 0, time, camera=self._mounting.camera_at(self._camera, time))
        true = outlines_in(self._lens_at(time), own.site, exposed.snapshot, own.travellers)
        rows = self._errors.detected(true)
        self._faults.advance(time)
        rows[:, :4] = self._faults.on_pixels(rows[:, :4].reshape(-1, 2, 2)).reshape(-1, 4)
        if not exposed.is_lost:
            self._write(exposed.frame, within_image(rows, self._rig.resolution))
        if exposed.shot and not exposed.is_lost:
            image = exposed.shot.images[0]
            if self._rig.distortion or self._rig.lens_model == "fisheye":
                image = cv2.remap(image, self._to_real, None, cv2.INTER_LINEAR)
            image = self._exposure.capture(self._faults.on_image(image), 0, time)
            write_image(own.folder / (str(self.files.images) % exposed.frame), image)
        return dict(zip(true.ids.tolist(), true.visible.round(4).tolist(), strict=True))

    def _lens_at(self, time: float) -> PlacedLens:
        if (camera := self._mounting.camera_at(self._camera, time)) not in self._lenses:
            self._lenses[camera] = self._rig.placed_lens(camera)
        return self._lenses[camera]

    def _write(self, frame: int, rows: Array) -> None:
        """As MOTChallenge text, whose frames and pixels count from 1."""
        cells = np.column_stack(
            [(rows[:, :2] + 1.5).round(1), (rows[:, 2:4] - rows[:, :2]).round(1), rows[:, 4].round(3)]
        )
        self._table.writerows([frame + 1, -1, *row, -1, -1, -1] for row in cells.tolist())
