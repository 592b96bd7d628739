"""An arrow's chance, rounded no finer than it deserves."""

import re
import textwrap
from typing import Any

import pandas as pd

NOT_COVERED = "It does not say that the edge is direct, or free of a hidden cause."
_STEP = 10  # In points. On new real tables, a chance is off by about half of this.
_SURE = 0.95


def spell_chance(edge: Any) -> str:
    """Return the chance of a row of judged edges, or nothing if its direction was not tested."""
    if edge.verdict == "assumed" or edge.chance != edge.chance:
        return ""
    return f"over {_SURE:.0%}" if edge.chance >= _SURE else f"{max(round(100 * edge.chance / _STEP), 1) * _STEP}%"


def spell_arrow(edge: Any) -> str:
    chance = spell_chance(edge)
    return f"{edge.cause!r} -> {edge.effect!r}" + f" ({chance})" * bool(chance)


def shown_edges(edges: pd.DataFrame) -> pd.DataFrame:
    """Return judged edges as a view shows them."""
    shown = edges.assign(chance=[spell_chance(edge) for edge in edges.itertuples()])
    if "spread" in shown:  # No one weight is a category's.
        spreads = shown.pop("spread").map("levels span {:.3g}".format, na_action="ignore").fillna("")
        shown["weight"] = shown.weight.astype(object).where(shown.weight.notna(), spreads)
    return shown


def wrapped(text: str, width: int) -> str:
    """Wrap a text without breaking an arrow, or parting it from its chance."""
    glued = re.sub(r" -> | \((over )?\d+%\)", lambda match: match[0].replace(" ", "\0"), text)
    return textwrap.fill(glued, width, break_on_hyphens=False).replace("\0", " ")
