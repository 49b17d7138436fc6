"""Fits the default values of `logit-extended` and `cross-nested` to the real paths, pooled.

CROWDTWIN_DATA=... python benchmarks/shipped_values.py
"""

from dataclasses import replace

from recordings import SITES, real_paths
from sim.dynamics import CrossNested, LogitExtended
from sim.dynamics.step_choice import StepChoice
from sim.world.walls import Walls
from tracker import Fit
from tracker.estimation.choice_fit import fit_choices
from tracker.estimation.steps import Choices, observed_choices

SOURCES = ["ETH", "Jülich corridor", "Jülich narrow corridor"]
# Held at 0. beta_swerve takes the place of the first, and the others come out within 3 standard errors of 0.
UNSUPPORTED = ("beta_dir", "beta_avoid", "beta_int", "beta_leader_v", "beta_leader_dv", "beta_brake")


def pooled_fit(model: StepChoice, fixed: tuple[str, ...]) -> Fit:
    """Goals and preferred speeds are read from whole paths, since simulated people know theirs."""
    parts = []
    for number, name in enumerate(SOURCES):
        walls = Walls(SITES[name].free_floor() if name in SITES else None)
        choices = observed_choices(real_paths(name), model, walls, offline=True)
        parts.append(replace(choices, person=choices.person * len(SOURCES) + number))
    return fit_choices(model, Choices.joined(parts), fixed, None, 0)


def main() -> None:
    left_out = {LogitExtended: UNSUPPORTED, CrossNested: ()}
    for model in (LogitExtended(), CrossNested()):
        terms = [term for term in model.terms if term[0] in left_out[type(model)]]
        fit = pooled_fit(model, tuple(name for term in terms for name in term))
        print(f"{fit.dynamics.model}: {fit.steps} steps of {fit.people} people, {fit.figures}")
        for name, one in fit.parameters.items():
            figures = f"{one.estimate:8.3g} ± {one.se:.2g}" if one.identified else ""
            print(f"  {name:20} shipped {getattr(model, name):8.3g}   fitted {figures} {one.note}")


if __name__ == "__main__":
    main()
