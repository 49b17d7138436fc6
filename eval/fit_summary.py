"""A fit in words and tables."""

from eval.summary import Measure, Table
from tracker.estimation.comparison import Comparison
from tracker.estimation.result import Estimate, Fit

_FIGURES = [
    Measure("adjusted_rho_squared", "Adjusted ρ²", "{:.3f}", "0 is no better than chance, and 1 is perfect"),
    Measure("log_loss", "Held-out log loss", "{:.3f}", "In nats per step, for people left out of the fit"),
    Measure("log_loss_shares", "Baseline log loss", "{:.3f}", "From the overall frequency of each choice"),
    Measure("position_noise", "Position noise", "{:.3f} m", "Along each axis"),
    Measure("position_drift", "Random-walk error", "{:.3f} m", "In each step"),
    Measure(
        "step_jitter", "Spread within a class", "{:.3f} m", "The spread of steps around their alternative"
    ),
    Measure(
        "collision_distance",
        "Collision distance",
        "{:.3f} m",
        "A step that comes nearer to someone is unavailable",
    ),
    Measure(
        "resimulation",
        "Re-simulation",
        "{:.2f} cells",
        "Mean distance between observed and re-simulated walkers",
    ),
]


def fit_headlines(fit: Fit) -> list[tuple[str, str, str]]:
    left_out = ", ".join(f"{count:,} {reason}" for reason, count in fit.left_out.items())
    return [
        ("Model", fit.dynamics.model, f"By the method {fit.method}"),
        ("Steps", f"{fit.steps:,}", f"Of {fit.people:,} people" + f". Left out: {left_out}" * bool(left_out)),
        ("Log-likelihood", f"{fit.log_likelihood:,.1f}", ""),
        *(
            (one.label, one.text(fit.figures), one.meaning)
            for one in _FIGURES
            if fit.figures.get(one.key) is not None
        ),
    ]


def fit_tables(fit: Fit) -> list[Table]:
    header = ["Parameter", "Estimate", "SE", "t", "95% interval", "Note"]
    tables = [
        Table(
            "Estimates",
            header,
            [[name, *_cells(name, one), one.note] for name, one in fit.parameters.items()],
        )
    ]
    rows = [[name, f"{observed:,}", f"{predicted:,.0f}"] for name, observed, predicted in fit.choices]
    return tables + [Table("Choices", ["Step", "Observed", "Predicted"], rows)] * bool(rows)


def comparison_headlines(found: Comparison) -> list[tuple[str, str, str]]:
    return [
        ("Chosen", found.chosen, "The simplest model within two standard errors of the lowest loss"),
        ("Steps", f"{found.steps:,}", f"Of {found.people:,} people, each predicted from other people"),
    ]


def comparison_table(found: Comparison) -> Table:
    rows = [
        [one.model, str(one.parameters), f"{one.log_loss:.3f}", f"{one.excess:.3f} ± {one.excess_se:.3f}"]
        for one in found.scores
    ]
    return Table(
        "Held-out log loss, nats per step", ["Model", "Parameters", "Loss", "Above the lowest"], rows
    )


def _cells(name: str, one: Estimate) -> list[str]:
    interval = "{:.3g} to {:.3g}".format(*one.interval) if one.interval else ""
    if one.identified:
        return [
            f"{one.estimate:.4g}",
            "" if one.se is None else f"{one.se:.2g}",
            "" if name.startswith("exit") or one.t is None else f"{one.t:.1f}",
            interval,
        ]
    return ["–" if one.interval or one.estimate is None else f"{one.estimate:.4g}", "", "", interval]
