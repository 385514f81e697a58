"""`rig camera`: list the cameras, and correct a lens and a slanted view from a printed board."""

from pathlib import Path
from typing import Annotated

import typer

from rig.cli.options import MEASURE, Json
from rig.cli.output import console, print_json, warn

app = typer.Typer(
    help="List the cameras, or correct one's lens and slant.",
    epilog="Example: rig camera list",
    no_args_is_help=True,
)

SquareMm = Annotated[float, typer.Option(help="The side of the board's squares, 1 to 50 mm.")]


@app.command("list", rich_help_panel=MEASURE, epilog="Example: rig camera list")
def list_cameras(
    producer: Annotated[
        Path | None, typer.Option(help="Also list the cameras of this GenTL producer (.cti).")
    ] = None,
    network: Annotated[
        bool, typer.Option("--network", help="Also search the network for Basler GigE cameras.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Show the attached cameras, each with the lines to paste into the bench file."""
    import tomli_w

    from rig.errors import InputError
    from vision.cameras.attached import find_cameras
    from vision.errors import VisionError

    try:
        cameras, warnings = find_cameras(producer, network)
    except VisionError as error:
        raise InputError(str(error)) from None
    if as_json:
        listed = [{"model": each.model, "kind": each.kind, **each.table} for each in cameras]
        print_json({"cameras": listed, "warnings": warnings})
        return
    for camera in cameras:
        console().print(f"# {camera.model}\n{tomli_w.dumps(camera.table)}", soft_wrap=True)
    if not cameras:
        console().print("No camera is attached. RTSP and HTTP cameras are not searched for.")
    warn(warnings)


@app.command(rich_help_panel=MEASURE, epilog="Example: rig camera board --out board.pdf")
def board(
    out: Annotated[Path, typer.Option(help="The PDF to write.")] = Path("board.pdf"),
    square_mm: SquareMm = 4.0,
) -> None:
    """Write the calibration board as a PDF, to print at true size."""
    from vision.geometry.board import write_board

    _check(square_mm, out)
    write_board(out, square_mm)
    console().print(f"Wrote {out}. Print it at 100 %, and stick it to something flat.")


@app.command(
    rich_help_panel=MEASURE,
    epilog="Example: rig camera calibrate front-original.jpg --out front.json",
)
def calibrate(
    photo: Annotated[Path, typer.Argument(help="The camera's frame of the board on the specimen.")],
    out: Annotated[Path, typer.Option(help="The correction file to write.")],
    square_mm: SquareMm = 4.0,
    as_json: Json = False,
) -> None:
    """Make a camera's correction from one frame of the board."""
    from rig.errors import InputError
    from rig.files.output import write_whole
    from vision.errors import VisionError
    from vision.geometry import board
    from vision.media.footage import read_gray

    _check(square_mm, out)
    try:
        gray = read_gray(photo)
    except VisionError as error:
        raise InputError(str(error)) from None
    try:
        correction = board.calibrate(gray, square_mm)
    except VisionError as error:
        raise InputError(f"{photo}: {error}") from None
    write_whole(out, correction.model_dump_json(indent=2) + "\n")
    if as_json:
        print_json({"px_per_mm": correction.px_per_mm, "error_mm": correction.error_mm})
    else:
        console().print(
            f"{correction.px_per_mm:.2f} px/mm; the corners fit to {correction.error_mm:.3f} mm.\n"
            f'Wrote {out}. Add correction = "{out.as_posix()}" to the camera\'s table.'
        )


def _check(square_mm: float, out: Path) -> None:
    from rig.errors import InputError

    if not 1 <= square_mm <= 50:
        raise InputError(f"--square-mm must be from 1 to 50, not {square_mm:g}")
    if out.exists():
        raise InputError(f"{out}: already exists; remove it, or choose another --out")
