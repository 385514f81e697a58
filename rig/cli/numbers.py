"""Numbers and lists of numbers as people type them in options."""

import math
import re
from collections.abc import Callable
from typing import Any

import typer


def positive(text: str) -> float:
    value = _number(text)
    if not 1e-9 <= value <= 1e12:
        raise typer.BadParameter(f"{text} must be above zero (from 1e-9 to 1e12)")
    return value


def zero_or_more(text: str) -> float:
    return positive(text) if _number(text) else 0.0


def cycles(text: str) -> int:
    """1000000, 1e6 or 1,000,000."""
    groups = str(text).split(",")
    value = _number("".join(groups) if all(len(g) == 3 for g in groups[1:]) else text)
    if not 1 <= value <= 1e12 or value != round(value):
        raise typer.BadParameter(f"{text} must be a whole number of cycles, from 1 to 1e12")
    return round(value)


def fraction(text: str) -> float:
    """0.9, 90 or 90%."""
    value = _number(str(text).removesuffix("%"))
    if value > 1 or str(text).endswith("%"):
        value /= 100
    if not 1e-6 <= value <= 1 - 1e-6:
        raise typer.BadParameter(f"{text} must lie between 0 and 1, or between 0% and 100%")
    return value


def positives(text: str, flag: str) -> list[float]:
    try:
        return [positive(part) for part in text.split(",")]
    except typer.BadParameter as error:
        raise typer.BadParameter(error.message, param_hint=flag) from None


def counts(text: str, flag: str) -> list[int]:
    values = positives(text, flag)
    if any(value != round(value) for value in values):
        raise typer.BadParameter(f"{text} must be whole numbers", param_hint=flag)
    return [round(value) for value in values]


def loads(text: str, flag: str) -> list[float]:
    """One or more. Two with no decimal point, as in 1,25, may be one with a decimal comma."""
    if both := re.fullmatch(r"(\d),(\d+)", text):
        raise typer.BadParameter(
            f"{text} may have a decimal comma; write {both[1]}.{both[2]}, or "
            f"{both[1]}.0,{both[2]}.0 for two loads",
            param_hint=flag,
        )
    return positives(text, flag)


def each_weld(text: str, flag: str, welds: int) -> list[float]:
    """One value for all the welds, or one for each."""
    if both := re.fullmatch(r"(\d+),(\d+)", text):
        two = f", or {both[1]}.0,{both[2]}.0 for two welds" if welds == 2 else ""
        raise typer.BadParameter(
            f"{text} may have a decimal comma; write {both[1]}.{both[2]}{two}", param_hint=flag
        )
    values = positives(text, flag)
    if len(values) not in (1, welds):
        raise typer.BadParameter(f"{len(values)} values for {welds} welds", param_hint=flag)
    return values * (welds // len(values))


def _number(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        hint = "; use a decimal point, and no commas" if "," in str(text) else ""
        raise typer.BadParameter(f"{text!r} is not a finite number{hint}")
    return value


def load_option(description: str, parser: Callable[[str], float] = positive) -> Any:
    return typer.Option(parser=parser, metavar="X", help=description)


def list_option(description: str, each: str = "X") -> Any:
    return typer.Option(metavar=f"{each}[,{each}...]", help=description)


def cycles_option(description: str) -> Any:
    return typer.Option(parser=cycles, metavar="N", help=description)


def fraction_option(description: str) -> Any:
    return typer.Option(parser=fraction, metavar="P", help=description)


def bounded_option(low: float, high: float, description: str, panel: str | None = None) -> Any:
    """An option within limits. Typer's own `min` and `max` let NaN through."""

    def check(value: float | None) -> float | None:
        if value is not None and not low <= value <= high:
            raise typer.BadParameter(f"{value:g} is not between {low:g} and {high:g}")
        return value

    return typer.Option(callback=check, metavar="X", help=description, rich_help_panel=panel)
