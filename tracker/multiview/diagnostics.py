"""What the finished table of a multi-view tracker shows of its own faults."""

import numpy as np
import pandas as pd

from sim.common.kernels import Array
from sim.world.angles import wrapped
from tracker.multiview.table import edge_columns

_TRAVELLED = 2.5  # m
_WIDEST, _WIDER = 0.65, 1.3  # Of a person's shoulders, m; and against the usual width of whatever travels.
_GAIN = 1.6  # Misfits show less than the whole error, since the views also err together.
_WILD = 0.3  # m
_OUTLINE = 0.06  # The share of a body's width by which its centre is in doubt where an edge is hidden.


def without_furniture(table: pd.DataFrame) -> pd.DataFrame:
    """Drop what stays about one place and is too wide for a person, such as a sign."""
    paths = table.groupby("id")
    has_travelled = np.hypot(*(paths[axis].max() - paths[axis].min() for axis in "xy")) > _TRAVELLED
    widths = paths["width"].median()
    usual = (widths[has_travelled] if has_travelled.any() else widths).quantile(0.4)
    things = widths.index[~has_travelled & (widths > max(_WIDEST, _WIDER * usual))]
    return table[~table["id"].isin(things)].reset_index(drop=True)


def with_misfit_errors(table: pd.DataFrame, origins: Array, earlier: Array) -> tuple[pd.DataFrame, Array]:
    """Widen the ellipses by how far the views disagree, as they do under errors of calibration.

    Only the rows up to each row's own frame count towards its error.
    The sums of squares and of degrees of freedom go on from the `earlier` ones, and are returned too.
    """
    if table.empty:
        return table, earlier
    edges = table[edge_columns(len(origins))].to_numpy(float).reshape(len(table), len(origins), 2)
    x, y = np.moveaxis(table[["x", "y"]].to_numpy(float)[:, None] - origins, 2, 0)
    misses = wrapped(edges - np.arctan2(y, x)[..., None]).mean(axis=2) * np.hypot(x, y)
    is_whole, shares = np.isfinite(misses), np.isfinite(edges).mean(axis=2)
    # A position takes up two of the views' degrees of freedom.
    freedom = np.maximum(is_whole.sum(axis=1) - 2, 0)
    squares = (np.minimum(np.nan_to_num(misses) ** 2, _WILD**2)).sum(axis=1) * (freedom > 0)
    sums = (
        pd.DataFrame({"squares": squares, "freedom": freedom})
        .groupby(table["frame"].to_numpy())
        .sum()
        .cumsum()
    ) + earlier
    variance = table["frame"].map(sums["squares"] / (sums["freedom"] + 1)).to_numpy()
    across = np.stack([-y, x], axis=-1) / np.hypot(x, y)[..., None]
    information = np.einsum("nv,nvi,nvj->nij", shares, across, across) + 0.2 * np.eye(2)
    unseen = (_OUTLINE * table["width"].to_numpy()) ** 2 * 2 / np.maximum(is_whole.sum(axis=1), 0.5) ** 2
    added = np.linalg.inv(information) * _GAIN * variance[:, None, None] + unseen[:, None, None] * np.eye(2)
    return table.assign(
        sigma_x=np.sqrt(table["sigma_x"] ** 2 + added[:, 0, 0]),
        sigma_y=np.sqrt(table["sigma_y"] ** 2 + added[:, 1, 1]),
        cov_xy=table["cov_xy"] + added[:, 0, 1],
    ), sums.to_numpy()[-1]
