"""Numbers and times as people read them."""

import math
from collections.abc import Sequence
from datetime import datetime

UNKNOWN = "–"


def figures(value: float | None, like: float | None = None) -> str:
    """Four significant figures, or as many decimals as `like` would get."""
    if value is None or not math.isfinite(value):
        return UNKNOWN
    size = abs(like or value or 1)
    return fixed(value, min(max(0, 3 - math.floor(math.log10(size))), 12))


def fixed(value: float | None, decimals: int = 1) -> str:
    if value is None or not math.isfinite(value):
        return UNKNOWN
    return f"{value:z,.{decimals}f}".replace("-", "−")


def typed(value: float) -> str:
    """With every digit that a person gave, and no more."""
    return f"{value:z.12g}".replace("-", "−")


def count(value: float | None) -> str:
    return fixed(value, 0)


def short_count(value: float) -> str:
    for size, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if value >= size:
            return f"{value / size:.4g}{suffix}"
    return f"{value:.4g}"


def span(interval: tuple[float | None, float | None] | None, like: float | None = None) -> str:
    low, high = (figures(end, like) for end in interval or (None, None))
    if high == UNKNOWN:
        return "unbounded" if low == UNKNOWN else f"{low} or more"
    return f"up to {high}" if low == UNKNOWN else f"{low} to {high}"


def deviation(value: float | None, wanted: float) -> str:
    if value is None:
        return UNKNOWN
    return f"{value / wanted - 1:+z.1%}".replace("+0.0%", "0.0%").translate(_TYPESET)


def moment(time: datetime | None, pattern: str = "%Y-%m-%d %H:%M") -> str:
    """In this computer's time zone."""
    return time.astimezone().strftime(pattern) if time else UNKNOWN


def plural(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def stages_name(numbers: Sequence[int]) -> str:
    *others, last = numbers
    return f"stages {', '.join(map(str, others))} and {last}" if others else f"stage {last}"


_TYPESET = str.maketrans({"-": "−", "%": "\N{NO-BREAK SPACE}%"})
