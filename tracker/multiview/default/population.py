"""What the objects have in common, learned as they are tracked: their size, and how abruptly they move."""

from dataclasses import dataclass, field

import numpy as np

from sim.common.kernels import Array
from tracker.multiview.default.gaussians import RADIUS, STATE_SIZE, SWING, VELOCITY, VX, VY, Gaussians
from tracker.settings.multiview import MultiviewSettings

_GUESS_SPREAD = 0.13  # Of the radius.
_USUAL_SWING = 0.3  # Of the radius.
_LEAST_SPREAD = 0.015  # Of the radius.
_ENOUGH, _REMEMBERED = 3, 200  # Objects.
_PRIOR_STEPS, _MEMORY = 5.0, 2000.0  # Of the noise, in steps of one object along one axis.
_FIRST_SPEED = 1.0  # m/s


@dataclass
class Population:
    settings: MultiviewSettings
    sizes: dict[int, tuple[float, float]] = field(default_factory=dict)  # Radius and swing, by label.
    guess: float = 0.19  # The radius until enough sizes are known, m.
    is_learning: bool = True
    _changes: Array = field(default_factory=lambda: np.zeros(3))  # Sums: variance rates, speeds², weights.

    @property
    def knows_size(self) -> bool:
        return bool(self.settings.semi_axes) or len(self.sizes) >= _ENOUGH

    @property
    def velocity_variance(self) -> float:
        """After one second. It is bounded, or else each wrong match would make the next one easier."""
        (rates, _, weight), most = self._changes, self.settings.noise**2
        return max(0.1, min(most, (rates + _PRIOR_STEPS * most) / (weight + _PRIOR_STEPS)))

    def shape(self) -> tuple[float, float, float]:
        """The usual radius, its spread, and the usual swing."""
        if axes := self.settings.semi_axes:
            return sum(axes) / 2, 0.002, abs(axes[0] - axes[1]) / 2
        if not self.knows_size:
            return self.guess, _GUESS_SPREAD * self.guess, _USUAL_SWING * self.guess
        sizes = np.array(list(self.sizes.values()))
        radius, swing = np.median(sizes, axis=0).tolist()
        spread = 1.5 * np.median(np.abs(sizes[:, 0] - radius)) * (1 + _ENOUGH / len(sizes))
        return radius, float(np.hypot(spread, _LEAST_SPREAD * radius)), swing

    def birth_prior(self) -> tuple[Array, Array]:
        """A prior's mean and covariance, but for the position."""
        (radius, spread, swing), mean, variances = self.shape(), np.zeros(STATE_SIZE), np.zeros(STATE_SIZE)
        mean[RADIUS], variances[RADIUS], variances[SWING] = radius, spread**2, (swing**2 + spread**2) / 2
        variances[VELOCITY] = (self._changes[1] + _PRIOR_STEPS * _FIRST_SPEED**2) / (
            self._changes[2] + _PRIOR_STEPS
        ) + 0.3
        return mean, np.diag(variances)

    def note_sizes(self, gaussians: Gaussians) -> None:
        """Of those with more edges than it takes to fix an ellipse."""
        for row in np.flatnonzero(
            (gaussians.edges >= 0).sum(axis=(1, 2)) >= min(5, 2 * gaussians.edges.shape[1])
        ):
            self.sizes[int(gaussians.labels[row])] = (
                gaussians.means[row, RADIUS],
                np.hypot(*gaussians.means[row, SWING]),
            )
        for label in list(self.sizes)[:-_REMEMBERED]:
            del self.sizes[label]

    def learn(self, predicted: Gaussians, updated: Gaussians, dt: float) -> None:
        """From the best hypothesis, before and after a frame."""
        if not self.is_learning:
            return
        self.note_sizes(updated)
        variances = np.einsum("nii->ni", updated.covariances)
        _, before, after = np.intersect1d(predicted.labels, updated.labels, return_indices=True)
        kick = self.velocity_variance * dt
        # Where the filter is steady, it corrects the velocity by as much as the noise has moved it.
        explained = (
            np.einsum("nii->ni", predicted.covariances)[before][:, [VX, VY]] - variances[after][:, [VX, VY]]
        )
        steady = (explained > 0.3 * kick) & (explained < 3 * kick)
        corrections = (updated.means[after, VELOCITY] - predicted.means[before, VELOCITY])[steady]
        rates = self.velocity_variance * np.minimum(corrections**2 / explained[steady], 9.0)
        self._changes *= 1 - min(steady.sum() / _MEMORY, 1)
        self._changes += rates.sum(), (updated.means[after, VELOCITY][steady] ** 2).sum(), steady.sum()
