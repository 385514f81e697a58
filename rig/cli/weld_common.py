"""What `rig weld stress`, `rig weld life` and `rig weld calibrate` share."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import typer

from rig.errors import InputError


def number(low: float, high: float, description: str, panel: str | None = None) -> Any:
    """An option within limits. Typer's own `min` and `max` let NaN through."""

    def check(value: float | None) -> float | None:
        if value is not None and not low <= value <= high:
            raise typer.BadParameter(f"{value:g} is not between {low:g} and {high:g}")
        return value

    return typer.Option(callback=check, metavar="X", help=description, rich_help_panel=panel)


def reading(sheet: str | None, decimal: str | None) -> dict[str, Any]:
    """The options that settle an ambiguous table, as every reader takes them."""
    return {"sheet": sheet, "decimal": decimal}


def check_outputs(outputs: Iterable[Path], inputs: Iterable[Path | None]) -> None:
    """Before any work is done: no output may replace an input, or land in an input's folder."""
    existing = [path.resolve() for path in inputs if path and path.exists()]
    for output in outputs:
        if output.is_dir():
            raise InputError(f"{output}: this is a folder, so the result cannot be written there")
        if any(output.exists() and output.samefile(path) for path in existing):
            raise InputError(f"{output}: the result would overwrite this input")
        if any(output.resolve().is_relative_to(path) for path in existing if path.is_dir()):
            raise InputError(f"{output}: only a campaign itself writes in its folder")
        output.parent.mkdir(parents=True, exist_ok=True)
