"""What the pages share: turning figures into pictures and templates into text."""

import io
import logging
import math
import warnings
from base64 import b64encode
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.text import Text

log = logging.getLogger("crowdtwin")

_OTHER_SCRIPTS = (
    "Noto Sans CJK JP",
    "Hiragino Sans",
    "PingFang SC",
    "Yu Gothic",
    "Microsoft YaHei",
    "Malgun Gothic",
)


def page_text(template: str, **content: Any) -> str:
    environment = Environment(
        loader=PackageLoader("eval.reporting", "."), autoescape=True, undefined=StrictUndefined
    )
    environment.filters["base64"] = lambda data: b64encode(data).decode()
    environment.filters["least_width"] = _least_width
    return environment.get_template(template).render(**content)


def _least_width(png: bytes) -> int:
    """On a phone, a wide plot scrolls rather than shrink until its labels cannot be read."""
    width = int.from_bytes(png[16:20])
    return width // 2 if width > 1200 else 0


def png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    installed = {font.name for font in fontManager.ttflist}
    for text in figure.findobj(Text):
        if not text.get_text().isascii():
            text.set_fontfamily(["DejaVu Sans", *(name for name in _OTHER_SCRIPTS if name in installed)])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure.savefig(buffer, format="png", dpi=140, metadata={"Software": None})
    if any("missing from" in str(warning.message) for warning in caught):
        _say_font_is_lacking()
    return buffer.getvalue()


@cache
def _say_font_is_lacking() -> None:
    log.warning(
        "Some letters of your names are in no known font, so plots show boxes. Install Noto Sans CJK."
    )


def panels(count: int, most_columns: int, height: float) -> tuple[Figure, list[Axes]]:
    """A figure as wide as the page, with `count` panels in rows."""
    rows = math.ceil(count / most_columns)
    figure = Figure(figsize=(12, 0.6 + height * rows), layout="constrained")
    axes = [figure.add_subplot(rows, math.ceil(count / rows), position + 1) for position in range(count)]
    for one in axes:
        one.spines[["top", "right"]].set_visible(False)
    return figure, axes


def plain(text: object) -> str:
    """A user's text as a label, which Matplotlib would otherwise read as a formula between dollar signs."""
    return str(text).replace("$", r"\$")
