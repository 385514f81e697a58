"""Options that `rig review` and `rig measure` share."""

import math
from typing import Any

import typer

from rig.cli.numbers import positive

_FILES = "Files to write"


def amount_option(help: str, panel: str | None = None) -> Any:
    return typer.Option(help=help, parser=positive, metavar="NUMBER", rich_help_panel=panel)


def file_option(help: str, metavar: str = "FILE") -> Any:
    return typer.Option(help=help, metavar=metavar, rich_help_panel=_FILES)


def parse_pixel(text: str, flag: str) -> tuple[float, float]:
    try:
        x, y = map(float, text.split(","))
    except ValueError:
        x = y = math.nan
    if not math.isfinite(x + y):
        raise typer.BadParameter(f"{text!r} is no pixel; write it like 800,107", param_hint=flag)
    return x, y
