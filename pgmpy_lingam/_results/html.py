"""The parts of the notebook views. Whatever comes from a user is shown as text."""

from collections.abc import Iterable
from html import escape
from numbers import Integral, Real

import pandas as pd

_CELL = 'style="text-align: left; vertical-align: top"'


def text(value: object) -> str:
    """Escape a value. Notebooks would typeset what stands between two dollar signs in one element."""
    return escape(str(value)).replace("$", "<span>$</span>")


def paragraph(words: str, strong: bool = False) -> str:
    return f"<p><strong>{text(words)}</strong></p>" if strong else f"<p>{text(words)}</p>"


def bullets(items: Iterable[str]) -> str:
    return "<ul>" + "".join(f"<li>{text(item)}</li>" for item in items) + "</ul>"


def table(frame: pd.DataFrame, most_rows: int = 15) -> str:
    """Show the first rows of a table. Its columns ``cause`` and ``effect`` hold labels, which are never rounded."""
    header = "".join(f"<th {_CELL}>{text(name)}</th>" for name in frame)
    rows = "".join(
        "<tr>" + "".join(f"<td {_CELL}>{_cell(name, value)}</td>" for name, value in row.items()) + "</tr>"
        for row in frame.head(most_rows).to_dict("records")
    )
    rest = paragraph(f"There are {len(frame) - most_rows:,} more rows.") if len(frame) > most_rows else ""
    return f"<table><thead><tr>{header}</tr></thead><tbody>{rows}</tbody></table>{rest}"


def figure(svg: str) -> str:
    """Embed a picture, which shrinks to the page's width."""
    return (
        svg[svg.index("<svg") :].replace("<svg", '<svg style="max-width: 100%; height: auto"', 1).replace("$", "&#36;")
    )


def view(*parts: str) -> str:
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _cell(column: object, value: object) -> str:
    measured = (
        column not in ("cause", "group", "level", "effect")
        and isinstance(value, Real)
        and not isinstance(value, Integral)
    )
    if value is None or (measured and value != value):
        return ""
    return text(f"{value:.3g}" if measured else value)
