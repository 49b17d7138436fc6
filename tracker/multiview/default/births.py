"""New objects, for the edges that a hypothesis leaves to nobody."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from sim.common.kernels import Array
from sim.formats.sensors.angles.visual_angles import AngleFrame, VisualAngles
from tracker.multiview.cells import floor_positions
from tracker.multiview.choices import Options
from tracker.multiview.default.gaussians import POSITION, Gaussians
from tracker.multiview.default.population import Population
from tracker.multiview.default.updates import LOG_MISSED, STAY
from tracker.multiview.default.views import Views
from tracker.multiview.scene import NO_EDGE, touches_an_edge

_MARGIN = 1.5  # How far beyond the tracking area objects are looked for, m.
_MOST_SEEDS = 200
_WAYS_A_SEED = 40
_TILE = 2.5  # A large cell is cut into squares of this many radii.


class Births:
    def __init__(self, angles: VisualAngles, views: Views, labels: Iterator[int]) -> None:
        self._views, self._labels = views, labels
        self._positions, self._step = floor_positions(angles, _MARGIN)
        self._at_a_door = views.at_a_door(self._positions.points)

    def candidates(
        self, frame: AngleFrame, population: Population, unowned: Array, log_densities: tuple[float, float]
    ) -> tuple[Options, Gaussians]:
        """Ways to put at most one object in each cell. An option that touches nothing is not to.

        `unowned` is NaN for taken edges. `log_densities` are of new objects a m², at doors and elsewhere.
        """
        gaussians, scores = self._seeds(frame, population, ~np.isnan(unowned), log_densities)
        seeds, owners, refunds = gaussians, np.arange(len(gaussians)), np.append(unowned, 0.0)
        for view in range(len(self._views.origins) if len(seeds) else 0):
            branches = self._views.branches(
                gaussians, frame, view, np.full(len(gaussians), -np.inf), 0.0, 0.0
            )
            parents = branches.options.owners
            owners, scores = owners[parents], scores[parents] + branches.options.scores
            gains = scores - refunds[branches.gaussians.edges].sum(axis=(1, 2))
            # Rank with part of the refund, since an edge may as well be another new target's.
            order = np.lexsort((-(scores + (gains - scores) / 3), owners))
            order = order[
                ~np.isnan(gains[order])
                & (branches.fates[order] == STAY)
                & (branches.options.scores[order] > LOG_MISSED)
            ]
            kept = order[np.arange(len(order)) - np.searchsorted(owners[order], owners[order]) < _WAYS_A_SEED]
            gaussians, owners, scores = branches.gaussians[kept], owners[kept], scores[kept]
        useful = np.flatnonzero(scores - refunds[gaussians.edges].sum(axis=(1, 2)) > -3)
        useful = useful[touches_an_edge(gaussians.edges[useful])]
        present = np.unique(owners[useful])
        owners, scores = (
            np.concatenate([owners[useful], present]),
            np.concatenate([scores[useful], 0 * present]),
        )
        order = np.argsort(owners, kind="stable")
        gaussians = (gaussians[useful] + seeds[present])[order]
        touched = np.zeros((len(order), len(refunds)), bool)
        np.put_along_axis(
            touched, gaussians.edges.reshape(len(order), 2 * len(self._views.origins)), True, axis=1
        )
        labels = np.array([next(self._labels) for _ in present], np.int64)
        owners = np.searchsorted(present, owners[order])
        return Options(owners, scores[order], touched[:, :-1]), replace(gaussians, labels=labels[owners])

    def _seeds(
        self, frame: AngleFrame, population: Population, is_open: Array, log_densities: tuple[float, float]
    ) -> tuple[Gaussians, Array]:
        """A Gaussian over each cell that has an open edge, and the log of the new objects expected in it."""
        radius, spread, swing = population.shape()
        rows, cells = self._positions.cells(
            frame, -max(radius - swing - 2 * spread - 2 * self._views.outline_noise - self._step / 2, 0)
        )
        open_edges = np.append(is_open.reshape(-1, 2).sum(axis=1), 0)[cells].sum(axis=1)
        densities = np.exp(np.where(self._at_a_door[rows], *log_densities))
        wanted = (open_edges > 0) & (densities > 0)
        points, densities = self._positions.points[rows[wanted]], densities[wanted]
        keys = cells[wanted] @ np.random.default_rng(0).integers(2**62, size=cells.shape[1])
        by_cell = pd.DataFrame(points).groupby(keys)
        low, size = by_cell.transform("min").to_numpy(), by_cell.transform("max").to_numpy() + self._step
        tiles = np.floor((points - low) / (size - low) * np.rint((size - low) / (_TILE * radius)).clip(1))
        _, which, counts = np.unique(
            keys + tiles.astype(np.int64) @ [1, 1009], return_inverse=True, return_counts=True
        )
        x, y = points.T
        mx, my, xx, xy, yy, mass, openness = (
            np.bincount(which, values) / counts
            for values in (x, y, x * x, x * y, y * y, densities, open_edges[wanted])
        )
        mean, covariance = population.birth_prior()
        means, covariances = np.tile(mean, (len(counts), 1)), np.tile(covariance, (len(counts), 1, 1))
        spreads = np.array([[xx - mx * mx, xy - mx * my], [xy - mx * my, yy - my * my]]).T.reshape(-1, 2, 2)
        # Wider than the cell, since its edges will cut the Gaussian again.
        spreads = 1.5 * spreads + (self._step**2 + (spread + swing) ** 2 / 4) * np.eye(2)
        means[:, POSITION], covariances[:, POSITION, POSITION] = np.column_stack([mx, my]), spreads
        edges = np.full((len(counts), len(self._views.origins), 2), NO_EDGE)
        seeds = Gaussians(means, covariances, np.zeros(len(counts), np.int64), edges, np.zeros(len(counts)))
        scores = np.log(mass * 2 * np.pi * np.sqrt(np.linalg.det(spreads)))
        kept = np.sort(np.argsort(-openness - scores / 10, kind="stable")[:_MOST_SEEDS])
        return seeds[kept], scores[kept]
