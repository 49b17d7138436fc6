"""What a fit finds."""

import math
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from sim.dynamics.catalogue import Dynamics

Z_95 = 1.959964


@dataclass(frozen=True)
class Estimate:
    """One parameter. Where the data cannot identify it, `note` says why, and any numbers are only a guess."""

    estimate: float | None
    se: float | None
    interval: tuple[float, float] | None = None  # 95%.
    robust_se: float | None = None  # Allows for one person's steps being alike.
    note: str = ""
    identified: bool = True

    @classmethod
    def of(cls, estimate: float, se: float, robust_se: float | None = None, note: str = "") -> "Estimate":
        estimate, se = float(estimate), float(se)
        return cls(estimate, se, (estimate - Z_95 * se, estimate + Z_95 * se), robust_se, note)

    @classmethod
    def of_factor(cls, estimate: float, se: float, robust_se: float | None = None) -> "Estimate":
        """Of a weight that trades off against exponents. Its logarithm is what has a normal error."""
        low, high = sorted(float(estimate) * math.exp(side * Z_95 * se / estimate) for side in (-1, 1))
        return cls(float(estimate), float(se), (low, high), robust_se)

    @classmethod
    def unidentified(cls, reason: str) -> "Estimate":
        return cls(None, None).in_doubt(reason)

    @classmethod
    def fixed(cls, value: float) -> "Estimate":
        return cls(float(value), None, note="fixed", identified=False)

    def in_doubt(self, reason: str) -> "Estimate":
        return replace(self, note=f"not identified: {reason}", identified=False)

    @property
    def t(self) -> float | None:
        return self.estimate / self.se if self.estimate is not None and self.se else None


@dataclass(frozen=True)
class Fit:
    dynamics: Dynamics  # Ready to simulate or track with. It has a value even for what was not identified.
    method: str
    parameters: dict[str, Estimate]
    steps: int
    people: int
    log_likelihood: float
    left_out: dict[str, int] = field(default_factory=dict)  # Steps, by reason.
    # Alternative, observed count and predicted count.
    choices: list[tuple[str, int, float]] = field(default_factory=list)
    figures: dict[str, float | None] = field(default_factory=dict)  # Those that the model and method have.

    def summary(self) -> dict[str, Any]:
        """What `fit --json` prints."""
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
