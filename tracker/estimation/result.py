"""What a fit finds."""

import math
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from sim.dynamics.catalogue import Dynamics

Z_95 = 1.959964


@dataclass(frozen=True)
class Estimate:
    """The estimate of one parameter, in that parameter's unit.

    Attributes:
        estimate: The value.
        se: Its standard error.
        interval: Its 95% interval.
        robust_se: A standard error that allows for correlation between one person's steps.
        note: The reason, if the parameter is fixed or not identified.
        identified: Whether the data identify it. If they do not, any numbers are only a guess.
    """

    estimate: float | None
    se: float | None
    interval: tuple[float, float] | None = None
    robust_se: float | None = None
    note: str = ""
    identified: bool = True

    @classmethod
    def of(cls, estimate: float, se: float, robust_se: float | None = None, note: str = "") -> "Estimate":
        """Make an estimate with a normal error.

        Args:
            estimate: The value.
            se: Its standard error.
            robust_se: Its robust standard error.
            note: A remark.

        Returns:
            The estimate, with a symmetric interval.
        """
        estimate, se = float(estimate), float(se)
        return cls(estimate, se, (estimate - Z_95 * se, estimate + Z_95 * se), robust_se, note)

    @classmethod
    def of_factor(cls, estimate: float, se: float, robust_se: float | None = None) -> "Estimate":
        """Make an estimate whose logarithm has a normal error, as a weight with free exponents does.

        Args:
            estimate: The value.
            se: Its standard error.
            robust_se: Its robust standard error.

        Returns:
            The estimate, with an interval that is symmetric in the logarithm.
        """
        low, high = sorted(float(estimate) * math.exp(side * Z_95 * se / estimate) for side in (-1, 1))
        return cls(float(estimate), float(se), (low, high), robust_se)

    @classmethod
    def unidentified(cls, reason: str) -> "Estimate":
        """Mark a parameter as not identified.

        Args:
            reason: Why the data do not identify it.

        Returns:
            An estimate without numbers.
        """
        return cls(None, None).in_doubt(reason)

    @classmethod
    def fixed(cls, value: float) -> "Estimate":
        """Mark a parameter as fixed.

        Args:
            value: The value at which it was held.

        Returns:
            An estimate without a standard error.
        """
        return cls(float(value), None, note="fixed", identified=False)

    def in_doubt(self, reason: str) -> "Estimate":
        """Mark this estimate as not identified.

        Args:
            reason: Why the data do not identify it.

        Returns:
            A copy that keeps the numbers.
        """
        return replace(self, note=f"not identified: {reason}", identified=False)

    @property
    def t(self) -> float | None:
        """The estimate divided by its standard error."""
        return self.estimate / self.se if self.estimate is not None and self.se else None


@dataclass(frozen=True)
class Fit:
    """The result of `fit`.

    Attributes:
        dynamics: The fitted model, ready to simulate or track with. It has a value even for parameters that
            were not identified.
        method: The estimator.
        parameters: The estimates, by name.
        steps: The number of steps used.
        people: The number of people.
        log_likelihood: The log-likelihood, nats.
        left_out: The numbers of steps left out, by reason.
        choices: For each class of step, its name and its observed and predicted counts.
        figures: Further figures of this model and method, such as `log_loss`.
    """

    dynamics: Dynamics
    method: str
    parameters: dict[str, Estimate]
    steps: int
    people: int
    log_likelihood: float
    left_out: dict[str, int] = field(default_factory=dict)
    choices: list[tuple[str, int, float]] = field(default_factory=list)
    figures: dict[str, float | None] = field(default_factory=dict)

    def summary(self) -> dict[str, Any]:
        """Summarise the fit.

        Returns:
            What `fit --json` prints.
        """
        return {
            "model": self.dynamics.model,
            "method": self.method,
            "parameters": {name: asdict(one) | {"t": one.t} for name, one in self.parameters.items()},
            "steps": self.steps,
            "people": self.people,
            "log_likelihood": self.log_likelihood,
            **self.figures,
            "left_out": self.left_out,
            "choices": [
                {"choice": name, "observed": observed, "predicted": predicted}
                for name, observed, predicted in self.choices
            ],
        }
