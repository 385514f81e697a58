"""`rig weld life`: every weld's damage, from FE forces and a load history."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rig.cli.numbers import bounded_option
from rig.cli.options import PREDICT, Json
from rig.cli.output import console, print_json, progress_bar, warn
from rig.cli.table_options import Columns, Decimal, Encoding, Ignore, Sheet, table_reading
from rig.errors import InputError

if TYPE_CHECKING:
    from rig.welds.sn import Curves
    from rig.welds.weld import WeldLife

app = typer.Typer()

CURVE, NASTRAN, RESULTS, SPEED = "The S-N curve", "Nastran results", "Results", "Large jobs"
OUTPUTS = ("life.csv", "angles.csv", "polar.png", "map.png", "life.vtk")


class Nugget(StrEnum):
    PRINCIPAL = "principal"
    PLANES = "planes"


def _option(metavar: str, description: str, panel: str | None = None, **limits: Any) -> Any:
    return typer.Option(metavar=metavar, help=description, rich_help_panel=panel, **limits)


@app.command(
    rich_help_panel=PREDICT,
    epilog="Example: rig weld life forces.csv --history road.csv --curve curve.toml --out lives",
)
def life(
    forces: Annotated[
        Path, typer.Argument(metavar="FORCES", help="A table of weld forces, or a .f06 or .op2.")
    ],
    history: Annotated[
        Path | None, _option("FILE", "A table or RPC III file. Transient forces need none.")
    ] = None,
    channel: Annotated[
        list[str] | None, _option("CASE=NAME", "The history of a load case. Repeatable.")
    ] = None,
    nugget: Annotated[
        Nugget, typer.Option(help="The nugget's stress: the principal one, or on 18 planes.")
    ] = Nugget.PRINCIPAL,
    gate_percent: Annotated[
        float,
        bounded_option(0, 50, "Drop cycles smaller than this part of the peak stress, as noise."),
    ] = 0,
    curve: Annotated[
        Path | None, _option("FILE", "A curve file. The flags below override its sheet's.", CURVE)
    ] = None,
    sn_intercept_mpa: Annotated[
        float | None, bounded_option(1e-3, 1e12, "The stress range for a life of one cycle.", CURVE)
    ] = None,
    sn_exponent: Annotated[
        float | None,
        bounded_option(-2, -0.01, "Of cycles, so negative: -0.2 for a slope of 5.", CURVE),
    ] = None,
    mean_sensitivity: Annotated[
        float | None, bounded_option(0, 1, "The mean-stress sensitivity. None by default.", CURVE)
    ] = None,
    sn_knee_cycles: Annotated[
        float | None, bounded_option(1, 1e15, "Where it bends.", CURVE)
    ] = None,
    sn_exponent_after_knee: Annotated[
        float | None, bounded_option(-2, 0, "The second exponent; 0 for a fatigue limit.", CURVE)
    ] = None,
    sn_sd_log10: Annotated[
        float | None, bounded_option(0, 5, "The scatter of life, for B10 and B90.", CURVE)
    ] = None,
    weld_table: Annotated[
        Path | None, _option("FILE", "The table of each weld's element and sizes.", NASTRAN)
    ] = None,
    subcase: Annotated[
        list[int] | None, _option("N", "Use only this subcase. Repeatable.", NASTRAN)
    ] = None,
    force_unit: Annotated[str, _option("UNIT", "The model's: N, kN, lbf...", NASTRAN)] = "N",
    length_unit: Annotated[str, _option("UNIT", "The model's: mm, m, in...", NASTRAN)] = "mm",
    out: Annotated[Path | None, _option("DIR", f"Write {', '.join(OUTPUTS)}.", RESULTS)] = None,
    polar: Annotated[str | None, _option("WELD", "Plot this weld, not the worst.", RESULTS)] = None,
    top: Annotated[int, _option("N", "How many welds to print.", RESULTS, min=1)] = 20,
    jobs: Annotated[
        int | None, _option("N", "Cores to use. All by default.", SPEED, min=1, max=1024)
    ] = None,
    scheduler: Annotated[str | None, _option("ADDRESS", "Run on this Dask cluster.", SPEED)] = None,
    as_json: Json = False,
    sheet: Sheet = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    column: Columns = None,
    ignore: Ignore = None,
) -> None:
    """Rank a structure's welds by their fatigue damage."""
    from rig.files.output import check_outputs
    from rig.welds.files.history import read_history
    from rig.welds.files.nastran import NASTRAN_READERS, read_nastran
    from rig.welds.files.weld_forces import read_forces
    from rig.welds.files.weld_lives import summary
    from rig.welds.jobs.lives import predict_lives
    from rig.welds.weld import Job

    curves = _curves(
        curve,
        intercept_mpa=sn_intercept_mpa,
        exponent=sn_exponent,
        mean_sensitivity=mean_sensitivity,
        knee_cycles=sn_knee_cycles,
        exponent_after_knee=sn_exponent_after_knee,
        sd_log10=sn_sd_log10,
    )
    reading = table_reading(sheet, decimal, encoding, column, ignore)
    if forces.suffix.lower() in NASTRAN_READERS:
        units: dict[str, Any] = {"force_unit": force_unit, "length_unit": length_unit}
        structure = read_nastran(
            forces, weld_table, subcases=subcase or (), reading=reading, **units
        )
    elif weld_table or subcase or (force_unit, length_unit) != ("N", "mm"):
        raise InputError(f"{forces}: --weld-table, --subcase and units are for a .f06 or .op2 file")
    else:
        structure = read_forces(forces, reading)
    warnings, values, usages = structure.warnings, None, [structure.usage]
    if structure.cases is not None:
        if history is None:
            raise InputError(f"{forces} holds load cases, so give their history with --history")
        values, remarks, usage = read_history(history, structure.cases, _channels(channel), reading)
        usages.append(usage)
        warnings += remarks
    elif history or channel:
        raise InputError(f"{forces} is a transient, which is its own history; leave out --history")
    if polar is not None and (not out or all(weld.name != polar for weld in structure.welds)):
        raise InputError(f"{forces}: no weld {polar!r}" if out else "--polar needs --out")
    if out:
        check_outputs([out / name for name in OUTPUTS], [forces, history, weld_table, curve])

    with progress_bar("Welds") as update:
        lives = predict_lives(
            structure.welds,
            curves,
            values,
            nugget=nugget.value,
            gate_percent=gate_percent,
            jobs=jobs,
            scheduler=scheduler,
            on_progress=update,
        )
    from rig.welds.doubts import doubts  # only now is the extra that it needs known to be there

    warnings += doubts(lives, Job(curves, values, nugget.value, gate_percent))
    if out:
        warnings += _write(out, lives, curves, polar)
    rows = [summary(each, curves) for each in lives]
    if as_json:
        tables = [{"file": usage.source, **usage.to_json()} for usage in usages]
        print_json({"welds": rows, **usages[0].to_json(), "tables": tables, "warnings": warnings})
    else:
        _show(rows, top)
        console().print(*(usage.describe() for usage in usages), sep="\n", soft_wrap=True)
    warn(warnings, stderr=True)


def _curves(path: Path | None, **flags: float | None) -> "Curves":
    from rig.files.toml import read_toml, validate
    from rig.welds.sn import Curves

    given = {key: value for key, value in flags.items() if value is not None}
    if path is None and not given.keys() >= {"intercept_mpa", "exponent"}:
        raise InputError("give an S-N curve: --curve FILE, or --sn-intercept-mpa and --sn-exponent")
    data = read_toml(path, Curves).model_dump() if path else {"sheet": {}}
    return validate(data | {"sheet": data["sheet"] | given}, Curves, "the --sn options")


def _channels(pairs: list[str] | None) -> dict[str, str]:
    channels: dict[str, str] = {}
    for pair in pairs or ():
        case, _, name = (part.strip() for part in pair.partition("="))
        if not name or case in channels:
            raise InputError(f"--channel {pair}: write CASE=NAME, once for each load case")
        channels[case] = name
    return channels


def _write(out: Path, lives: list["WeldLife"], curves: "Curves", polar: str | None) -> list[str]:
    from rig.report.weld_life import life_map, polar_plot
    from rig.welds.files.weld_lives import write_angles_csv, write_life_csv, write_life_vtk

    table, angles, polar_png, map_png, vtk = (out / name for name in OUTPUTS)
    write_life_csv(table, lives, curves)
    write_angles_csv(angles, lives)
    plotted = next(each for each in lives if polar in (None, each.weld.name))
    polar_plot(plotted).savefig(polar_png, dpi=150)
    if lives[0].weld.position_mm is None:
        return [f"{map_png.name} and {vtk.name} were not written: they need x_mm and y_mm columns."]
    life_map(lives).savefig(map_png, dpi=150)
    write_life_vtk(vtk, lives)
    return []


def _show(rows: list[dict[str, Any]], top: int) -> None:
    from rich import box
    from rich.table import Column, Table

    lives = ["b10", "b50", "b90"] if any(row["b10_repeats"] for row in rows) else ["b50"]
    table = Table(Column("Weld", overflow="fold"), "Where", box=box.SIMPLE)
    for heading in ("Angle", "Damage", *(f"{name.upper()}\nrepeats" for name in lives)):
        table.add_column(heading, justify="right")
    for row in rows[:top]:
        figures = [row["angle_deg"], row["damage"], *(row[f"{name}_repeats"] for name in lives)]
        cells = ("-" if figure is None else f"{figure:.3g}" for figure in figures)
        table.add_row(row["weld"], (row["location"] or "-").replace("_", " "), *cells)
    console().print(table)
    if len(rows) > top:
        console().print(f"The worst {top} of {len(rows)} welds. --out DIR writes them all.")
