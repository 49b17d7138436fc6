"""What the pages share: turning figures into pictures and templates into text."""

import io
import math
from base64 import b64encode
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.axes import Axes
from matplotlib.figure import Figure


def page_text(template: str, **content: Any) -> str:
    environment = Environment(
        loader=PackageLoader("eval.reporting", "."), autoescape=True, undefined=StrictUndefined
    )
    environment.filters["base64"] = lambda data: b64encode(data).decode()
    return environment.get_template(template).render(**content)


def png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=140, metadata={"Software": None})
    return buffer.getvalue()


def panels(count: int, most_columns: int, height: float) -> tuple[Figure, list[Axes]]:
    """A figure as wide as the page, with `count` panels in rows."""
    rows = math.ceil(count / most_columns)
    figure = Figure(figsize=(12, 0.6 + height * rows), layout="constrained")
    axes = [figure.add_subplot(rows, math.ceil(count / rows), place + 1) for place in range(count)]
    for one in axes:
        one.spines[["top", "right"]].set_visible(False)
    return figure, axes


def plain(text: object) -> str:
    """A user's text as a label, which Matplotlib would otherwise read as a formula between dollar signs."""
    return str(text).replace("$", r"\$")
