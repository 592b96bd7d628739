"""The geometry of a window's picture. A point is a complex number, in Graphviz's points."""

RADIUS = 6  # Of a node.
_ARROWHEAD = 8  # Its length.
_TALLEST = 900  # The height that many rows share.
_ROW_HEIGHTS = (20, 52)  # The least that holds a name, and the most that looks like one grid.
_COLUMN_WIDTHS = (95, 170)  # The least that holds a title, and enough to tell slopes apart.
_WIDTH = 520  # The width that many columns share.
_LABEL_PLACE = 0.65  # Along an edge: far from the node that edges fan out of, and past the middle where they cross.
_ABOVE = 12j  # A label clears a sloping edge by this,
_BESIDE = -19  # and lies inside a bow, where no longer one passes.


def spelt(point: complex) -> str:
    return f"{point.real:.1f},{point.imag:.1f}"


class Grid:
    def __init__(self, n_rows: int, n_columns: int) -> None:
        self._height = min(max(_TALLEST / max(n_rows, 1), _ROW_HEIGHTS[0]), _ROW_HEIGHTS[1])
        self._width = min(max(_WIDTH / n_columns, _COLUMN_WIDTHS[0]), _COLUMN_WIDTHS[1])

    def point(self, row: int, column: int) -> complex:
        return complex(column * self._width, -row * self._height)

    def route(self, start: complex, end: complex, is_directed: bool) -> tuple[str, complex]:
        """Return an edge's spline in Graphviz's notation, and where its label goes."""
        if start.real == end.real:  # An effect within one step bows out to the right.
            bow = complex(22 + 5 * abs(end - start) ** 0.55)
            first = start + bow
            second = end + bow
        else:  # One that skips a lag bows up, to pass that lag's node.
            bow = 0.33j * self._height * (end.real - start.real > 1.5 * self._width)
            first = start + (end - start) / 3 + bow
            second = end - (end - start) / 3 + bow
        tail = start + RADIUS * (first - start) / abs(first - start)
        inwards = (second - end) / abs(second - end)
        tip = end + RADIUS * inwards
        head = tip + _ARROWHEAD * inwards * is_directed
        spline = f"e,{spelt(tip)} " * is_directed + " ".join(map(spelt, (tail, first, second, head)))
        if start.real == end.real:
            return spline, _along(0.5, tail, first, second, head) + _BESIDE
        return spline, _along(_LABEL_PLACE, tail, first, second, head) + _ABOVE


def _along(share: float, tail: complex, first: complex, second: complex, head: complex) -> complex:
    """Return a point on a cubic Bézier curve."""
    rest = 1 - share
    return rest**3 * tail + 3 * rest * share * (rest * first + share * second) + share**3 * head
