import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

from sim.common.matching import best_matching


@given(st.integers(0, 999), st.sampled_from([0, 0.005, 0.02, 0.2]), st.sampled_from([0, 1, 9]))
def test_a_sparse_matching_scores_as_much_as_the_whole_matrix_allows(seed, density, digits):
    rng, shape = np.random.default_rng(seed), (130, 110)
    rows, columns = np.nonzero(rng.random(shape) < density)
    scores, matrix = rng.uniform(-1, 3, len(rows)).round(digits), np.zeros(shape)
    matrix[rows, columns] = np.maximum(scores, 0)
    chosen = best_matching(rows, columns, scores, shape)
    assert len(set(rows[chosen])) == len(set(columns[chosen])) == (scores[chosen] > 0).sum() == len(chosen)
    assert scores[chosen].sum() == pytest.approx(matrix[linear_sum_assignment(-matrix)].sum())
