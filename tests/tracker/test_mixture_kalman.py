"""The filter over a path's choices, against one joint Gaussian of all its rows."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal

from sim import Trajectories
from tracker.estimation.mixture_kalman import NoisyPaths
from tracker.estimation.samples import Samples

FACTORS, LEVELS = np.array([1.0, 1.2 * np.exp(0.25j), 0]), np.array([0.09, 0.03, 0.02, 0.04, 0.05])
TIMES = 0.7 + 0.25 * np.arange(9)  # Steps end at 1, 2 and 3 s, and have two, four and three rows.
SEEN = 0.7 * TIMES + 0.07j * np.maximum(TIMES - 1.2, 0) ** 2 + 0.03 * np.cos(7 * TIMES)


def noisy_paths(copies):
    rows = {"frame": np.arange(9), "time": TIMES, "x": SEEN.real, "y": SEEN.imag}
    table = pd.DataFrame({name: np.tile(own, copies) for name, own in rows.items()})
    samples = Samples.of(Trajectories(table.assign(id=np.repeat(np.arange(copies), 9)), 4.0), 1.0)
    layout = samples.layout(phases := np.zeros(copies))
    return NoisyPaths(samples.lines(phases, layout), layout.bounds, FACTORS)


def joint(branches):
    """The density of the rows, and the posterior mean of x and d at the end of each step."""
    sources = iter(np.eye(22, dtype=complex))
    x, d, rows, states = next(sources), 0, [], []
    for end, branch in enumerate(branches, 1):
        d = FACTORS[branch] * d + next(sources) * (0.6 if branch == 2 else LEVELS[2])
        x = x + d + next(sources) * LEVELS[1]
        offset, tilt = next(sources) * LEVELS[3], next(sources) * LEVELS[4]
        shares = TIMES[np.ceil(TIMES) == end] - end
        rows += [x + s * d + offset + (s - shares.mean()) * tilt + next(sources) * LEVELS[0] for s in shares]
        states += [x, d]
    c, origin = np.array(rows) @ np.conj(rows).T, SEEN[:2].mean()
    real = multivariate_normal(cov=np.block([[c.real, -c.imag], [c.imag, c.real]]))
    means = (np.array(states) @ np.conj(rows).T @ np.linalg.solve(c, SEEN - origin)).reshape(3, 2)
    return real.pdf([*(SEEN - origin).real, *(SEEN - origin).imag]), means + np.array([origin, 0])


@pytest.mark.parametrize("branches", [(2, 1, 0), (2, 0, 1), (2, 2, 1)])
def test_given_the_branches_it_has_the_exact_density_and_means(branches):
    (density, means), paths = joint(branches), noisy_paths(1)
    assert paths.log_densities(np.array(branches), LEVELS).sum() == pytest.approx(np.log(density))
    assert paths.means(np.array(branches), LEVELS)[1] == pytest.approx(means)


def test_it_draws_from_the_exact_posterior():
    prior = np.array([0.6, 0.39, 0.01])
    posterior = np.array(
        [joint((2, *one))[0] * prior[list(one)].prod() for one in product(range(3), repeat=2)]
    )
    drawn, logs = noisy_paths(2000).draw(
        lambda steps, states: np.tile(prior, (len(steps), 1)), LEVELS, 2, 100, np.random.default_rng(0)
    )
    drawn = drawn.reshape(-1, 3)
    shares = np.bincount(3 * drawn[:, 1] + drawn[:, 2], minlength=9) / len(drawn)
    assert shares.max() < 0.8
    assert shares == pytest.approx(posterior / posterior.sum(), abs=0.025)
    assert logs.sum() / 2000 == pytest.approx(np.log(posterior.sum()), abs=0.01)
