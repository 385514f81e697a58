"""`rig weld stress`: one weld's structural stress, by Rupp's method or Okabe's plate."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from rig.cli.numbers import bounded_option
from rig.cli.options import PREDICT, Json
from rig.cli.output import console, print_json, warn
from rig.cli.table_options import Columns, Decimal, Encoding, Ignore, Sheet, table_reading
from rig.errors import InputError

app = typer.Typer()

LOADS, RUPP, PLATE = "What the weld applies to the sheet", "Rupp's method", "The plate method"


class Method(StrEnum):
    RUPP = "rupp"
    PLATE = "plate"


def _load(description: str) -> Any:
    return bounded_option(-1e12, 1e12, description, LOADS)


@app.command(
    rich_help_panel=PREDICT,
    epilog="Example: rig weld stress --method rupp --d-mm 5 --t-mm 1 --fx-n 1000 --my-nmm 500",
)
def stress(
    d_mm: Annotated[float, bounded_option(0.1, 100, "The nugget's diameter.")],
    t_mm: Annotated[float, bounded_option(0.02, 50, "The sheet's thickness.")],
    method: Annotated[
        Method, typer.Option(help="Rupp's formulas, or Okabe's annular plate.")
    ] = Method.RUPP,
    fx_n: Annotated[float, _load("Shear along x.")] = 0,
    fy_n: Annotated[float, _load("Shear along y.")] = 0,
    fz_n: Annotated[float, _load("Positive pulls the sheets apart.")] = 0,
    mx_nmm: Annotated[float, _load("Moment about x.")] = 0,
    my_nmm: Annotated[float, _load("Moment about y.")] = 0,
    mz_nmm: Annotated[float, _load("Torque, which Rupp's method leaves out.")] = 0,
    t2_mm: Annotated[
        float | None, bounded_option(0.02, 50, "The other sheet's thickness, if it differs.", RUPP)
    ] = None,
    curve: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Use this curve file's factors.", rich_help_panel=RUPP),
    ] = None,
    ring_mm: Annotated[
        float | None,
        bounded_option(0.1, 10_000, "The ring's diameter. Ten nuggets if clamped.", PLATE),
    ] = None,
    ring: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="The ring's motion. Without it, clamped.", rich_help_panel=PLATE
        ),
    ] = None,
    modulus_mpa: Annotated[float, bounded_option(1e2, 1e7, "Young's modulus.", PLATE)] = 206_000,
    poisson: Annotated[float, bounded_option(0, 0.5, "Poisson's ratio.", PLATE)] = 0.3,
    as_json: Json = False,
    sheet: Sheet = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    column: Columns = None,
    ignore: Ignore = None,
) -> None:
    """Find the largest structural stress round one weld."""
    loads = fx_n, fy_n, fz_n, mx_nmm, my_nmm, mz_nmm
    usage = None
    if method is Method.RUPP:
        if ring is not None:
            raise InputError("--ring is for --method plate")
        warnings = ["Rupp's method leaves out --mz-nmm; --method plate does not."] if mz_nmm else []
        if ring_mm not in (None, 10 * d_mm):
            warnings.append("Rupp's ring is always ten nuggets wide; --method plate takes others.")
        result, cautions = _rupp(loads, d_mm, t_mm, t2_mm or t_mm, curve)
        warnings += cautions
    else:
        from rig.welds.annular import edge_stress
        from rig.welds.files.ring import read_ring

        if t2_mm or curve:
            raise InputError("--t2-mm and --curve are for --method rupp")
        if ring and ring_mm is None:
            raise InputError("--ring needs --ring-mm, the diameter of the circle its nodes lie on")
        reading = table_reading(sheet, decimal, encoding, column, ignore)
        motion, usage = read_ring(ring, reading) if ring else (None, None)
        material = {"modulus_mpa": modulus_mpa, "poisson": poisson}
        inner, outer = (
            edge_stress(loads, d_mm, t_mm, ring_mm, motion, surface=side, **material).principal()
            for side in (1, -1)
        )
        warnings = []
        result = {"stress_mpa": inner.max(), "angle_deg": inner.argmax()}
        result["outer_surface_mpa"] = outer.max()

    warn(warnings, stderr=True)
    if as_json:
        print_json({**result, **(usage.to_json() if usage else {}), "warnings": warnings})
        return
    console().print(f"{result.pop('stress_mpa'):.5g} MPa at {result.pop('angle_deg')} degrees")
    for key, value in result.items():
        console().print(f"  {key.removesuffix('_mpa').replace('_', ' ')}: {value:.5g} MPa")
    if usage:
        console().print(usage.describe(), soft_wrap=True)


def _rupp(
    loads: tuple[float, ...], d_mm: float, t1_mm: float, t2_mm: float, curve: Path | None
) -> tuple[dict[str, Any], list[str]]:
    """The stresses, and the warnings that come with the curve file's factors."""
    from rig.files.toml import read_toml
    from rig.welds.rupp import ANGLES_DEG, weld_stress
    from rig.welds.sn import STEEL, Curves

    curves = read_toml(curve, Curves) if curve else None
    factors = curves.factors if curves else STEEL
    sheet_1, sheet_2, nugget = weld_stress(loads, d_mm, t1_mm, t2_mm, factors) + 0.0  # not -0
    stresses = {
        "stress_mpa": sheet_1.max(),
        "angle_deg": ANGLES_DEG[sheet_1.argmax()],
        "sheet_2_mpa": sheet_2.max(),
        "nugget_mpa": abs(nugget).max(),
    }
    return stresses, curves.cautions() if curves else []
