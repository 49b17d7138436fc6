"""What the background takes for scenery, in scenes made of blocks."""

import math

import numpy as np

from sim.formats.sensors.depth.footage import Frame
from sim.world.camera import Camera, rotation_of
from sim.world.site import Site
from tracker import DepthSensor, TrackerSettings
from tracker.sensors.depth.background import Background
from tracker.sensors.depth.checks.site_depth import SiteDepth
from tracker.sensors.depth.view import Optics

POSE = {"position": (0, -6, 5), "rotation": rotation_of(yaw=math.pi / 2, pitch=0.6)}
CAMERA = Camera(width=200, height=150, fx=220, fy=220, cx=100, cy=75, **POSE)
OPTICS = Optics.of(DepthSensor(CAMERA, baseline=1.0, has_colour=True))
FENCE = {"path": [[-4, 0.6], [4, 0.6]], "height": 1.1}
BODY = {"centre": [0, 0], "radius": 0.22, "height": 1.45}
HEAD = {"centre": [0, 0], "radius": 0.1, "height": 1.75}


def site(walls=(), pillars=()):
    return Site(walkable=[[-9, -9], [9, 9]], walls=[FENCE, *walls], pillars=pillars)


def frame_of(scene, grey, floor=120):
    """The frame, and the pixels of whatever the bare site lacks, which are painted `grey`."""
    depth, bare = (1 / SiteDepth(one).inverse_depth(CAMERA) for one in (scene, site()))
    added = depth < bare - 0.01
    colour = np.repeat(np.where(added, grey, floor)[..., None], 3, axis=2).astype(np.uint8)
    return Frame(0, 0.0, colour, depth.astype(np.float32)), added


def background_of(frames):
    return Background(OPTICS, TrackerSettings().background, site(), frames)


def test_someone_who_never_moves_is_foreground():
    frame, added = frame_of(site(pillars=[BODY, HEAD]), 30)
    share = background_of([frame] * 10).view_of(frame, 0.1).foreground()[added].mean()
    assert share > 0.6


def test_the_fence_takes_the_place_of_a_queue_in_front_of_it():
    queue = site(walls=[{"path": [[-2, 0], [2, 0]], "height": 1.2, "thickness": 0.3}])
    frames, added = zip(*(frame_of(queue, grey) for grey in range(10, 70, 5)), strict=True)
    background, (empty, _) = background_of(frames), frame_of(site(), 0)
    assert background.view_of(frames[0], 0.1).foreground()[added[0]].mean() > 0.5
    assert not background.view_of(empty, 0.1).nearer.any()


def test_a_dark_coat_shows_in_a_dim_scene():
    empty, (someone, added) = frame_of(site(), 0, floor=25)[0], frame_of(site(pillars=[BODY]), 18, floor=25)
    view = background_of([empty] * 10).view_of(someone, 0.1)
    assert view.changed[added & view.nearer].min() > 0.9
