"""What the pictures share."""

import importlib
import re
import unicodedata
from typing import Any

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
POSITIVE, NEGATIVE = "#0072B2", "#D55E00"
BY_LEVEL = "#009E73"
GREY = "#777777"


def require(module: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This plot needs {module.partition('.')[0]}, from the extra pgmpy-lingam[plot]. In the project's "
            'folder, run: pip install ".[plot]"'
        ) from error


def signed(weight: float) -> str:
    text = f"{weight:+.{2 if abs(weight) < 1 else 3}g}"
    return (f"{float(text):+,.0f}" if 1e3 <= abs(float(text)) < 1e7 else text).replace("-", "−")


def wrapped(label: object, width: int = 18) -> list[str]:
    """Return a label's text in lines, broken after spaces and underscores where it has any."""
    text = "".join(c if c.isprintable() else " " for c in str(label))
    lines = [""]
    for word in re.findall(r"[^ _]*[ _]*", text):
        if lines[-1] and _width(lines[-1] + word.rstrip()) > width:
            lines.append("")
        for character in word:
            if _width(lines[-1]) >= width + 2 and character not in " _":
                lines.append("")
            lines[-1] += character
    return [line.strip() or " " for line in lines]


def _width(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text)
