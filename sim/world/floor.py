"""Finding the floor in a depth image, for a camera whose pose nobody measured."""

from dataclasses import dataclass

import numpy as np
import shapely

from sim.common.kernels import Array
from sim.common.seeds import stream
from sim.world.camera import Camera
from sim.world.stereo import DepthNoise

_SAMPLES, _TRIALS = 6000, 600
_LEAST_SHARE = 0.08  # Of the pixels that have a depth.
_UPPER_BODY = (0.8, 1.8)  # m
_ROUGHNESS = 0.02  # m
_WORST_NOISE = 0.4  # Floor that is measured worse than this is not tracked on, m.
# A camera is upright or looks down, so the floor's normal is never far towards its right or its bottom.
_MOST_SIDEWAYS, _MOST_UPSIDE_DOWN = 0.65, 0.45


@dataclass(frozen=True)
class Floor:
    up: Array  # Unit normal, in the camera's frame.
    height: float  # Of the camera, m.
    share: float  # Of the pixels with a depth that lie on it.

    @property
    def pitch_and_lean(self) -> tuple[float, float]:
        """Of the camera: below the horizontal, and to one side, degrees."""
        pitch, lean = np.degrees([np.arctan2(-self.up[2], -self.up[1]), np.arcsin(self.up[0])])
        return float(pitch), float(abs(lean))

    def pose(self) -> tuple[Array, Array]:
        """Position and axes in a world whose origin is below the camera and whose x is the image's right."""
        x = np.array([1.0, 0, 0]) - self.up[0] * self.up
        x /= np.linalg.norm(x)
        return np.array([0, 0, self.height]), np.column_stack([x, np.cross(self.up, x), self.up])


def floor_samples(
    depth: Array, camera: Camera, noise: DepthNoise, rng: np.random.Generator | None = None
) -> tuple[Array, Array, Array]:
    """Some pixels' rays (n, 3) in the camera's frame, their depths, and the tolerance of inverse depth."""
    rows, columns = np.nonzero(depth)
    chosen = (rng or stream(0, "floor")).choice(len(rows), min(_SAMPLES, len(rows)), replace=False)
    rays, z = camera.rays(columns[chosen], rows[chosen]) @ camera.axes.T, depth[rows[chosen], columns[chosen]]
    return rays, z, (1.5 * noise.at(z) + _ROUGHNESS) / z**2


def find_floor(depth: Array, camera: Camera, noise: DepthNoise) -> Floor | None:
    """The plane that holds most points and hides fewest, by RANSAC (Fischler and Bolles 1981).

    On a plane, inverse depth is linear in the pixel's ray, and stereo noise is even in inverse depth.
    """
    if np.count_nonzero(depth) < 200:
        return None
    rng = stream(0, "floor")
    rays, z, tolerance = floor_samples(depth, camera, noise, rng)
    triples = rng.integers(len(z), size=(_TRIALS, 3))
    planes = (np.linalg.pinv(rays[triples]) @ (1 / z[triples])[..., None])[..., 0]
    up = -planes / np.linalg.norm(planes, axis=1, keepdims=True)
    excess = (1 / z - planes @ rays.T) / tolerance
    # Nothing lies under a floor, while much lies under a table's top or beyond a partition.
    merit = (np.abs(excess) < 1).sum(axis=1) - 1.5 * (excess < -3).sum(axis=1)
    merit[(np.abs(up[:, 0]) > _MOST_SIDEWAYS) | (up[:, 1] > _MOST_UPSIDE_DOWN)] = -np.inf
    plane = planes[merit.argmax()]
    for _ in range(10):
        weights = np.maximum(0, 1 - ((1 / z - rays @ plane) / tolerance) ** 2) / tolerance
        plane = np.linalg.lstsq(rays * weights[:, None], weights / z)[0]
    share, length = float((weights > 0).mean()), float(np.linalg.norm(plane))
    return Floor(-plane / length, 1 / length, share) if share >= _LEAST_SHARE and merit.max() > 0 else None


def floor_in_view(depth: Array, camera: Camera, noise: DepthNoise) -> shapely.Geometry:
    """The convex outline of the floor that a posed camera measures well enough to track on."""
    rays = camera.pixel_rays()
    with np.errstate(divide="ignore"):
        expected = np.where(rays[..., 2] < 0, -camera.centre[2] / rays[..., 2], 0)
    sigma = noise.at(expected)
    on_floor = (
        (depth > 0) & (expected > 0) & (np.abs(depth - expected) < 2 * sigma + 0.05) & (sigma < _WORST_NOISE)
    )
    return shapely.multipoints(
        (camera.centre + rays * expected[..., None])[::4, ::4][on_floor[::4, ::4], :2]
    ).convex_hull


def room_in_view(depth: Array, camera: Camera, noise: DepthNoise) -> shapely.Geometry:
    """The convex outline of where someone could be seen, whether or not their feet would be."""
    rays, scene = camera.pixel_rays()[::4, ::4], depth[::4, ::4]
    with np.errstate(divide="ignore", invalid="ignore"):
        low, high = np.sort([(level - camera.centre[2]) / rays[..., 2] for level in _UPPER_BODY], axis=0)
    # A stray reading must not stretch it, and so the farthest few are drawn in.
    reach = np.minimum(scene, np.quantile(scene[scene > 0], 0.99) if scene.any() else 0)
    near, far = np.maximum(np.nan_to_num(low), 0), np.minimum(np.nan_to_num(high), reach)
    is_seen = (near < far) & (noise.at(far) < _WORST_NOISE)
    ends = [(camera.centre + rays * end[..., None])[is_seen, :2] for end in (np.minimum(near, far), far)]
    return (
        shapely.multipoints(np.vstack(ends))
        .convex_hull.union(floor_in_view(depth, camera, noise))
        .convex_hull
    )
