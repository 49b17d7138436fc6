"""Bringing each frame back to a reference view, against shake, knocks and drift."""

import math
from dataclasses import replace

import numpy as np

from sim.common.kernels import Array
from sim.formats.sensors.depth.footage import Frame
from tracker.sensors.depth.checks.correction import corrected_depth
from tracker.sensors.depth.checks.depth_changes import DepthChange, SceneDepth
from tracker.sensors.depth.checks.registration import coarse_camera, coarse_image
from tracker.sensors.depth.checks.turns import CornerTracker, degrees_of, turned, turned_depth
from tracker.sensors.depth.view import Optics

_LEAST_TURN = 0.6  # A smaller one is not undone, pixels.
_LEAST_DEPTH_TURN = 0.25  # The same for one that only the depth shows, degrees.
_LEAST_DRIFT = 0.15  # Of disparity, pixels.


class Stabiliser:
    def __init__(self, optics: Optics, frame: Frame) -> None:
        """The frame is the first reference."""
        self._optics, self._coarse = optics, coarse_camera(optics.camera)
        self._ones = np.ones(frame.depth.shape, np.float32)
        self.turn, self.drift = np.eye(3), 0.0  # Since the reference. The drift is of inverse depth, 1/m.
        self.change = DepthChange(np.eye(3), 0.0, 1.0, 0.0, 0.0)  # The last that was measured.
        self.refer_to(frame.colour, coarse_image(frame.depth, optics.camera))

    def refer_to(self, colour: Array, scene: Array) -> None:
        """Take a better picture of the reference view: its colour, and its coarse depth."""
        optics, self.scene = self._optics, scene
        self._corners = CornerTracker(optics.camera, colour) if optics.has_colour else None
        self._depth = SceneDepth(scene, self._coarse, optics.noise)

    def follow(self, frame: Frame, *, checks_depth: bool) -> None:
        """Measure how far the frame is from the reference."""
        turn = self._corners.turn_of(frame.colour, self.turn) if self._corners else None
        self.turn = self.turn if turn is None else turn
        if not checks_depth:
            return
        depth = turned_depth(coarse_image(frame.depth, self._optics.camera), self._coarse, self.turn.T)
        depth = corrected_depth(depth, self._ones, -self.drift)
        self.change = change = self._depth.change_in(depth, may_turn=turn is None)
        if degrees_of(change.turn) > _LEAST_DEPTH_TURN:
            self.turn = self.turn @ change.turn
        if abs(change.offset) * (self._optics.noise.focal_baseline or 0) > _LEAST_DRIFT:
            self.drift += change.offset

    def steadied(self, frame: Frame, margins: Frame | None = None) -> Frame:
        """The frame that was last followed, in the reference view. What it lacks comes from `margins`."""
        camera, depth, colour = self._optics.camera, frame.depth, frame.colour
        if self.drift:
            depth = corrected_depth(depth, self._ones, -self.drift)
        if math.radians(degrees_of(self.turn)) * camera.fx > _LEAST_TURN:
            depth = turned_depth(depth, camera, self.turn.T, margins.depth if margins else None)
            colour = turned(colour, camera, self.turn.T, margins.colour if margins else None)
        return replace(frame, colour=colour, depth=depth)
