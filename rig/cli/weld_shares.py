"""`rig weld shares`: how a row of welds shares the load, from a thermal camera's frames."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rig.cli.numbers import bounded_option
from rig.cli.options import PREDICT, Json
from rig.cli.output import console, print_json, warn
from rig.errors import InputError
from rig.files.output import PLOT, check_outputs, require_suffix

if TYPE_CHECKING:
    from rig.welds.thermal.shares import Sharing

app = typer.Typer()

PLACES = "If the row of welds does not fill the picture"


@app.command(
    rich_help_panel=PREDICT,
    epilog="Example: rig weld shares joint.tif --welds 4 --fps 200 --frequency-hz 20 --map map.png",
)
def shares(
    stack: Annotated[
        Path,
        typer.Argument(metavar="STACK", help="Thermal frames: .npy, .npz or a multi-page TIFF."),
    ],
    welds: Annotated[int, typer.Option(min=2, max=100, metavar="N", help="Welds in the row.")],
    fps: Annotated[float, bounded_option(0.01, 1e6, "The camera's frames a second.")],
    frequency_hz: Annotated[float, bounded_option(0.01, 1e5, "The load's frequency.")],
    columns_px: Annotated[
        str | None,
        typer.Option(
            metavar="X,X...", help="Each weld's pixel column, from 0.", rich_help_panel=PLACES
        ),
    ] = None,
    row_px: Annotated[
        float | None, bounded_option(0, 1e6, "The welds' pixel row. Found if not given.", PLACES)
    ] = None,
    map_file: Annotated[
        Path | None,
        typer.Option("--map", metavar="FILE", help="Draw the map and shares: PNG, SVG or PDF."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Measure each weld's share of the load from thermal images."""
    from rig.welds.files.thermal import read_stack
    from rig.welds.thermal.shares import measure_shares

    require_suffix(map_file, *PLOT)
    try:
        columns = [float(text) for text in columns_px.split(",")] if columns_px else None
    except ValueError:
        raise InputError(f"--columns-px: give numbers like 40,95,150, not {columns_px!r}") from None
    check_outputs([map_file], [stack])
    try:
        frames = read_stack(stack)
        found = measure_shares(frames, welds, fps, frequency_hz, columns, row_px)
    except InputError as error:
        raise InputError(f"{stack}: {error}") from None

    if map_file:
        from rig.report.weld_shares import shares_plot

        shares_plot(found).savefig(map_file, dpi=150)
    if as_json:
        print_json(
            {
                "shares": found.shares,
                "standard_errors": found.standard_errors,
                "uneven": found.uneven,
                "columns_px": found.columns_px,
                "row_px": found.row_px,
                "frequency_hz": found.swing.frequency_hz,
                "frames": frames.shape[0],
                "warnings": found.warnings,
            }
        )
    else:
        _show(found, frames.shape[0])
    warn(found.warnings, stderr=True)


def _show(found: "Sharing", frames: int) -> None:
    from rich import box
    from rich.table import Table

    welds, table = len(found.shares), Table(box=box.SIMPLE)
    for heading in "Weld", "Column", "Share", "Standard error", "Against equal":
        table.add_column(heading, justify="right")
    rows = zip(found.columns_px, found.shares, found.standard_errors, strict=True)
    for weld, (column, share, error) in enumerate(rows, 1):
        excess = f"{100 * (share * welds - 1):+z.1f} %"
        table.add_row(str(weld), f"{column:g}", f"{share:.3f}", f"{error:.3f}", excess)
    listed = ",".join(f"{share:.4f}" for share in found.shares)
    terminal = console()
    terminal.print(f"Locked in at {found.swing.frequency_hz:.5g} Hz over {frames:,} frames.", table)
    terminal.print("The loading is uneven." if found.uneven else "No uneven loading shows.")
    terminal.print(
        f"For the joint's strength: rig predict --mean X --sd X --welds {welds} --shares {listed}",
        soft_wrap=True,
    )
