"""The floor field from the exact likelihood of the observed moves."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from sim.common.kernels import Array
from sim.dynamics.floor_field import FloorField
from tracker.estimation.floor_field import ridge
from tracker.estimation.floor_field.lattice import Lattice
from tracker.estimation.floor_field.moves import Moves
from tracker.estimation.result import Estimate

DYNAMIC = ("trail", "diffusion", "decay")
_BOUNDS = {"slope": (-10.0, 8.0), "b": (np.log(ridge.LEAST_B), np.log(ridge.MOST_B))} | {
    "trail": (-50.0, 50.0),
    "diffusion": (0.0, 1.0),
    "decay": (0.0, 0.99),
}
_LEAST_T = 3.0  # For a trail to be taken as real.
_WIDEST_SHARE = 0.25  # Standard error of diffusion or decay.
_ROUNDS = 5


@dataclass(frozen=True)
class Field:
    model: FloorField
    exit: int
    parameters: dict[str, Estimate]
    log_likelihood: float


def fit_exactly(
    lattice: Lattice, moves: Moves, fixed: Collection[str], counted: Array | None = None
) -> Field:
    """The static field first. The dynamic one stays in only if the data call for it.

    `counted` marks the steps to learn from.
    """
    search = _Search(lattice, moves, np.ones(len(moves), bool) if counted is None else counted)
    static = search.settle(
        lattice.model.model_copy(update={"a": 0.3, "b": 1.0} | ({} if "trail" in fixed else {"trail": 0.0})),
        [],
        None,
    )
    given = {name: Estimate.fixed(getattr(lattice.model, name)) for name in DYNAMIC if name in fixed}
    shape = [name for name in DYNAMIC[1:] if name not in fixed]
    found, left = static, dict.fromkeys(shape, Estimate.unidentified("no trail was found"))
    if "trail" in fixed:
        found = search.settle(static.model, shape, static.exit) if lattice.model.trail else static
    else:
        trail = search.described(search.climb(static.model, ["trail"], static.exit), ["trail"], static.exit)[
            "trail"
        ]
        left["trail"] = Estimate.of(
            trail.estimate or 0, trail.se or 0, note="not told from 0, so left out of the model"
        )
        if abs(trail.t or 0) > _LEAST_T:
            found = search.settle(
                static.model.model_copy(update={"trail": trail.estimate}), ["trail", *shape], static.exit
            )
    everything = left | given | found.parameters
    ordered = {name: everything[name] for name in ("a", "b", "exit_x", "exit_y", *DYNAMIC)}
    return Field(found.model, found.exit, ordered, found.log_likelihood)


class _Search:
    def __init__(self, lattice: Lattice, moves: Moves, counted: Array) -> None:
        self._lattice, self._moves, self._counted = lattice, moves, counted

    def settle(self, model: FloorField, dynamic: list[str], exit: int | None) -> Field:
        """Take turns at the field and at the exit, until the exit stays where it is."""
        exit = int(self._exit_logs(model).argmax()) if exit is None else exit
        for _ in range(_ROUNDS):
            model = self.climb(model, dynamic, exit)
            logs = self._exit_logs(model)
            exit, before = int(logs.argmax()), exit
            if exit == before:
                break
        parameters = self.described(model, dynamic, exit) | ridge.exit_estimates(
            self._lattice, ridge.probabilities_of(logs)
        )
        return Field(model, exit, parameters, self._log_likelihood(model, exit))

    def climb(self, model: FloorField, dynamic: list[str], exit: int) -> FloorField:
        start, model_at, objective = self._problem(model, dynamic, exit)
        bounds = [_BOUNDS[name] for name in ("slope", "b", *dynamic)]
        return model_at(
            minimize(
                lambda point: -objective(point), start, bounds=bounds, options={"ftol": 1e-8, "eps": 1e-6}
            ).x
        )

    def described(self, model: FloorField, dynamic: list[str], exit: int) -> dict[str, Estimate]:
        point, _, objective = self._problem(model, dynamic, exit)
        covariance = ridge.covariance_at(objective, point, 0.002)
        estimates = ridge.field_estimates(point, covariance, self._moves.typical_distance(exit))
        for position, name in enumerate(dynamic, 2):
            estimates[name] = one = Estimate.of(point[position], np.sqrt(covariance[position, position]))
            if name != "trail" and covariance[position, position] > _WIDEST_SHARE**2:
                estimates[name] = one.in_doubt("the data fit a wide range of it alike")
        return estimates

    def _problem(
        self, model: FloorField, dynamic: list[str], exit: int
    ) -> tuple[Array, Callable[[Array], FloorField], Callable[[Array], float]]:
        distance = self._moves.typical_distance(exit)

        def model_at(point: Array) -> FloorField:
            values = [*ridge.field_of(point, distance), *point[2:].tolist()]
            return model.model_copy(update=dict(zip(["a", "b", *dynamic], values, strict=True)))

        def objective(point: Array) -> float:
            tried = model_at(point)
            return self._log_likelihood(tried, exit) + ridge.log_prior(tried.a, tried.b)

        start = np.append(
            ridge.point_of(model.a, model.b, distance), [getattr(model, name) for name in dynamic]
        )
        return start, model_at, objective

    def _log_likelihood(self, model: FloorField, exit: int) -> float:
        return float(self._moves.logs(model, exit)[self._counted].sum())

    def _exit_logs(self, model: FloorField) -> Array:
        exits = range(len(self._lattice.exits))
        return np.array([self._log_likelihood(model, exit) for exit in exits]) + self._moves.departure_logs
