"""A stereo rig: two noisy eyes and the depth made from them, written as they are filmed."""

import numpy as np

from sim.common.seeds import stream
from sim.formats.images import write_image
from sim.formats.lenses import Lens, Pose
from sim.formats.sensors.depth.files import SensorFiles
from sim.sensors.exposure import Exposure
from sim.sensors.rig import Exposed, Installation
from sim.sensors.stereo.rig import StereoRig
from sim.sensors.stereo.time_of_flight import time_of_flight
from sim.world.stereo import StereoMatcher, search_range


class StereoCamera:
    def __init__(self, rig: StereoRig, installation: Installation) -> None:
        name, seed, left = installation.name, installation.seed, rig.left_eye()
        self._rig, self._installation, self._rng = rig, installation, stream(seed, "depth noise", name)
        self.stage = installation.stage([left, left.moved_right(rig.baseline)])
        self._exposure = Exposure(rig.noise, stream(seed, "exposure", name))
        self.files = SensorFiles(
            type="stereo",
            camera=Lens(**left.model_dump(exclude={"position", "rotation"})),
            pose=Pose(position=left.position, rotation=left.rotation),
            baseline=rig.baseline,
            left=f"frames/{name}/left/%06d.jpg",
            right=f"frames/{name}/right/%06d.jpg",
            depth=f"frames/{name}/depth/%06d.png",
            depth_unit=0.001,
            depth_source=rig.depth,
        )
        depths = self.stage.scenery_depth[np.isfinite(self.stage.scenery_depth)]
        nearest, farthest = search_range(left, depths.min(initial=np.inf), depths.max(initial=1.0))
        self._matcher = StereoMatcher(fx=left.fx, baseline=rig.baseline, nearest=nearest, farthest=farthest)

    def record(self, exposed: Exposed) -> dict[int, float]:
        own, clean, time = self._installation, exposed.images, exposed.snapshot.time
        geometry = self.stage.geometry(exposed.meshes)
        left, right = (self._exposure.capture(image, eye, time) for eye, image in enumerate(clean))
        if self._rig.depth == "stereo":
            depth = self._matcher.depth(left, right)
        elif self._rig.depth == "time-of-flight":
            depth = time_of_flight(geometry.depth, clean[0], self._rig.noise.range, self._rng)
        else:
            depth = geometry.depth
        levels = np.rint(depth / self.files.depth_unit)
        levels = np.where((levels > 0) & (levels < 2**16), levels, 0).astype(np.uint16)
        for pattern, image in (
            (self.files.left, left),
            (self.files.right, right),
            (self.files.depth, levels),
        ):
            write_image(own.folder / (str(pattern) % exposed.frame), image)
        return own.truth.add_image(exposed.frame, own.name, geometry)
