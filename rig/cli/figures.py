"""Figures, intervals and tables of them, for a terminal."""

import math
from collections.abc import Iterable, Sequence

from rig.cli.output import console


def figure(value: float | None, digits: int = 4) -> str:
    """That many significant digits, without an exponent unless the number is extreme."""
    if value is None:
        return "unknown"
    if math.isinf(value):
        return "endless"
    if not 1e-6 <= abs(value) < 1e12:
        return f"{value:.{digits}g}"
    places = digits - 1 - math.floor(math.log10(abs(value)))
    return f"{round(value, places):,.{max(places, 0)}f}"


def span(interval: tuple[float, float] | None, digits: int = 4) -> str:
    if interval and math.isinf(interval[1]):
        return "endless" if math.isinf(interval[0]) else f"{figure(interval[0], digits)} or more"
    return " to ".join(figure(end, digits) for end in interval) if interval else "unknown"


def say(text: str) -> None:
    console().print(text, soft_wrap=True)


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    from rich import box
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for index, title in enumerate(header):
        table.add_column(title, justify="right" if index else "left", overflow="fold")
    for row in rows:
        table.add_row(*row)
    console().print(table)
