"""`rig import`: other machines' recordings as a campaign."""

from pathlib import Path
from typing import Annotated

import typer

from rig.cli.options import ANALYZE, Json
from rig.cli.output import print_json, progress_bar, warn
from rig.cli.table_options import READING, Decimal, Encoding, reading_option
from rig.errors import InputError

app = typer.Typer()


def _limit(given: str) -> tuple[str, float]:
    key, _, value = given.partition("=")
    try:
        return key.strip(), float(value)
    except ValueError:
        raise InputError(
            f"--limit takes a key and a number, as in compression_percent=8, not {given!r}"
        ) from None


@app.command(
    "import",
    rich_help_panel=ANALYZE,
    epilog="Example: rig import logs/*.csv --target-cycles 1e7 --out joints",
)
def import_(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="One recording for each specimen.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The new campaign's folder.")],
    target_cycles: Annotated[
        float, typer.Option(metavar="N", help="The life that makes a runout.")
    ],
    criterion: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="Any that needs no camera, such as stiffness. If repeated, the first that is met.",
            show_default="separation",
        ),
    ] = None,
    stiffness_loss_percent: Annotated[
        float | None,
        typer.Option(metavar="X", help="The loss of stiffness, or of peak load, that is failure."),
    ] = None,
    extra_stroke_mm: Annotated[
        float | None, typer.Option(metavar="X", help="The growth of the stroke that is failure.")
    ] = None,
    overload_percent: Annotated[
        float | None,
        typer.Option(
            metavar="X", help="A load this far over the peak ends the test.", show_default="10"
        ),
    ] = None,
    limit: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=X", help="Another of a plan's limits. May be repeated."),
    ] = None,
    control: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="What the machine held steady: load, strain or stroke."),
    ] = None,
    name: Annotated[str | None, typer.Option(help="The campaign's name.")] = None,
    material: Annotated[
        str,
        typer.Option(
            help="For the report, and for `rig analyze --by material`.", show_default=False
        ),
    ] = "",
    load_column: Annotated[str | None, reading_option("NAME", "Samples of the load.")] = None,
    peak_column: Annotated[str | None, reading_option("NAME", "Each cycle's highest load.")] = None,
    trough_column: Annotated[
        str | None, reading_option("NAME", "Each cycle's lowest load.")
    ] = None,
    stroke_column: Annotated[str | None, reading_option("NAME", "Samples of the stroke.")] = None,
    stroke_peak_column: Annotated[
        str | None, reading_option("NAME", "Its highest in a cycle.")
    ] = None,
    stroke_trough_column: Annotated[
        str | None, reading_option("NAME", "Its lowest in a cycle.")
    ] = None,
    cycle_column: Annotated[
        str | None,
        reading_option(
            "NAME", "The count of cycles, or none.", "--cycle-column", "--cycles-column"
        ),
    ] = None,
    count_restarts: Annotated[
        bool,
        typer.Option(
            "--count-restarts",
            help="Where the count starts again, count on.",
            rich_help_panel=READING,
        ),
    ] = False,
    time_column: Annotated[str | None, reading_option("NAME", "The time.")] = None,
    channel: Annotated[
        list[str] | None, reading_option("NAME", "A further column to keep.")
    ] = None,
    load_unit: Annotated[str | None, reading_option("UNIT", "Such as N, kN or lbf.")] = None,
    stroke_unit: Annotated[str | None, reading_option("UNIT", "Such as mm or in.")] = None,
    frequency_hz: Annotated[
        float | None, reading_option("X", "Counts the cycles in a log's gaps, if no column does.")
    ] = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """Turn testing machines' own recordings into a campaign."""
    from rig.cli.status import print_sources, print_status
    from rig.importing.campaign import import_recordings
    from rig.record.reader import read_campaign

    if not target_cycles.is_integer():
        raise InputError(f"--target-cycles should be a whole number, not {target_cycles:g}")
    with progress_bar("Recordings") as progress:
        status = import_recordings(
            files,
            out,
            int(target_cycles),
            criterion=criterion,
            stiffness_loss_percent=stiffness_loss_percent,
            extra_stroke_mm=extra_stroke_mm,
            overload_percent=overload_percent,
            limits=dict(map(_limit, limit or ())),
            control=control,
            name=name,
            material=material,
            progress=progress,
            load_column=load_column,
            peak_column=peak_column,
            trough_column=trough_column,
            stroke_column=stroke_column,
            stroke_peak_column=stroke_peak_column,
            stroke_trough_column=stroke_trough_column,
            cycle_column=cycle_column,
            count_restarts=count_restarts,
            time_column=time_column,
            channels=channel or (),
            load_unit=load_unit,
            stroke_unit=stroke_unit,
            frequency_hz=frequency_hz,
            decimal=decimal.value if decimal else None,
            encoding=encoding,
        )
    if as_json:
        print_json(status)
    else:
        campaign = read_campaign(out)
        print_sources(campaign)
        print_status(campaign, as_json=False)
    if (folders := len({path.absolute().parent for path in files})) > 1:
        pooled = (
            f"The files of {folders} folders are all taken as one joint and material. To compare "
            "them, import each with its own --material and --out, then run "
            "`rig analyze DIR1 DIR2 --by material`."
        )
        warn([pooled], stderr=as_json)
