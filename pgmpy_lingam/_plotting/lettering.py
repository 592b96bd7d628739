"""Users' labels in Matplotlib: as plain text, wrapped, and in a font that has their characters."""

from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from typing import Any

from pgmpy_lingam._views.style import require, wrapped


def lettering(labels: Iterable[object], width: int = 18) -> tuple[list[str], dict[str, Any]]:
    """Return the labels' texts, and the options with which to draw them."""
    texts = ["\n".join(wrapped(label, width)) for label in labels]
    families = [*require("matplotlib").rcParams["font.family"], *_fallbacks(frozenset("".join(texts)) - {"\n"})]
    return texts, {"parse_math": False, "usetex": False, "fontfamily": families}


@cache
def _fallbacks(characters: frozenset[str]) -> list[str]:
    """Return installed font families that have the characters which the usual font lacks."""
    fonts = require("matplotlib.font_manager")
    lacking = set(map(ord, characters)) - set(fonts.get_font(fonts.findfont(fonts.FontProperties())).get_charmap())
    families = []
    # Matplotlib's own list of fonts misses those that were installed after it was made.
    for path in sorted(fonts.findSystemFonts(), key=lambda path: ("Regular" not in path, path)) if lacking else ():
        with suppress(OSError, RuntimeError):
            font = fonts.get_font(path)
            if found := lacking & set(font.get_charmap()):
                fonts.fontManager.addfont(path)
                families.append(font.family_name)
                lacking -= found
        if not lacking:
            break
    return families
