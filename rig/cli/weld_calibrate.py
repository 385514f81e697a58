"""`rig weld calibrate`: an S-N curve, and the stress factors that suit it, from test lives."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

import typer

from rig.cli import table_options
from rig.cli.numbers import bounded_option
from rig.cli.options import PREDICT, Json
from rig.cli.output import console, print_json, progress_bar, warn
from rig.errors import InputError
from rig.files.output import PLOT, check_outputs, require_suffix

if TYPE_CHECKING:
    from rig.tables.table import Decimal
    from rig.welds.calibration import Calibration
    from rig.welds.coupon_types import CouponType
    from rig.welds.lots import Group

app = typer.Typer()

CAMPAIGNS = "For campaigns whose plan leaves it out"
COUPONS = "For tables and campaigns that leave it out"


class Variant(StrEnum):
    C1 = "c1"
    C2 = "c2"
    C3 = "c3"
    C4 = "c4"
    SCALES = "scales"


class CouponChoice(StrEnum):
    LAP_SHEAR = "lap-shear"
    CROSS_TENSION = "cross-tension"
    COACH_PEEL = "coach-peel"


@app.command(
    rich_help_panel=PREDICT,
    epilog="Example: rig weld calibrate examples/weld-life/tests.csv --variant c4 --out curve.toml",
)
def calibrate(
    tests: Annotated[
        list[Path],
        typer.Argument(metavar="TESTS...", help="Tables of tests or campaign folders, pooled."),
    ],
    variant: Annotated[
        Variant,
        typer.Option(
            case_sensitive=False,
            help="c1 keeps Rupp's factors; c4 fits exponents of diameter and thickness; c2 and c3 "
            "fit exponents of load too, and scales fits scale factors too.",
        ),
    ] = Variant.C1,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the curve file for `rig weld life`.")
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Draw the curve and the factor of five: PNG, SVG or PDF."
        ),
    ] = None,
    mean_sensitivity: Annotated[
        float,
        bounded_option(0, 1, "The mean-stress sensitivity, which joins different load ratios."),
    ] = 0,
    lowest_exponent: Annotated[
        float, bounded_option(-2, 0, "The exponents' lower bound. Qin's bounds are 0 and 1.")
    ] = 0,
    d_mm: Annotated[
        float | None, bounded_option(0.1, 100, "The nugget's diameter.", CAMPAIGNS)
    ] = None,
    t_mm: Annotated[
        float | None, bounded_option(0.02, 50, "The sheets' thickness.", CAMPAIGNS)
    ] = None,
    coupon: Annotated[
        CouponChoice | None,
        typer.Option(
            metavar="TYPE",
            help="lap-shear (default), cross-tension or coach-peel.",
            rich_help_panel=COUPONS,
        ),
    ] = None,
    arm_mm: Annotated[
        float | None,
        bounded_option(
            0.1, 1000, "coach-peel: from the weld's centre to the load's line.", COUPONS
        ),
    ] = None,
    as_json: Json = False,
    sheet: table_options.Sheet = None,
    decimal: table_options.Decimal = None,
    encoding: table_options.Encoding = None,
    load_column: table_options.LoadColumn = None,
    outcome_column: table_options.OutcomeColumn = None,
    cycles_column: table_options.CyclesColumn = None,
    column: table_options.Columns = None,
    ignore: table_options.Ignore = None,
    failure_is: table_options.FailureIs = None,
    where: table_options.Where = None,
) -> None:
    """Fit an S-N curve and Rupp's factors to the lives of tested welds."""
    from rig.campaign.weld_tests import read_campaign_tests
    from rig.tables.roles import Reading
    from rig.welds import calibration
    from rig.welds.files.curves import write_curves
    from rig.welds.files.weld_tests import read_weld_tests
    from rig.welds.lots import compare_groups

    require_suffix(plot, *PLOT)
    if len({path.resolve() for path in tests}) < len(tests):
        raise InputError("the same tests are given twice")
    if (d_mm or t_mm) and not any(path.is_dir() for path in tests):
        raise InputError("--d-mm and --t-mm are for campaigns; a table gives its own sizes")
    columns = table_options.chosen_columns(
        column, load=load_column, outcome=outcome_column, cycles=cycles_column
    )
    mark = cast("Decimal | None", decimal and decimal.value)
    kind = cast("CouponType | None", coupon and coupon.value)
    reading = Reading(sheet, mark, encoding, columns, ignore or (), where or (), failure_is)
    sources = [
        read_campaign_tests(path, d_mm, t_mm, kind, arm_mm)
        if path.is_dir()
        else read_weld_tests(path, reading, kind, arm_mm)
        for path in tests
    ]
    check_outputs((out, plot), tests)
    coupons = [test for source in sources for test in source.coupons]
    try:
        with progress_bar("Cross-validating") as update:
            found = calibration.calibrate(
                coupons, variant, mean_sensitivity, lowest_exponent, update
            )
    except InputError as error:
        raise InputError(f"{', '.join(map(str, tests))}: {error}") from None

    groups, unlike = compare_groups(found, [label for each in sources for label in each.labels])
    warnings = (*(text for source in sources for text in source.warnings), *found.warnings, *unlike)
    usages = [source.usage for source in sources if source.usage]
    if out:
        write_curves(out, found.curves, warnings)
    if plot:
        from rig.report.weld_life import calibration_plot

        calibration_plot(found).savefig(plot, dpi=150)
    if as_json:
        tables = [{"file": usage.source, **usage.to_json()} for usage in usages]
        read = {"groups": [group._asdict() for group in groups], "tables": tables}
        print_json(_result(found) | read | {"variant": variant, "warnings": warnings})
    else:
        _show(found)
        _show_groups(groups)
        for usage in usages:
            console().print(usage.describe(), soft_wrap=True)
    warn(warnings, stderr=True)


def _result(found: "Calibration") -> dict[str, object]:
    return {
        "factors": found.factors,
        "standard_errors": found.standard_errors,
        "unidentified": found.unidentified,
        "slope_interval": found.slope_interval,
        "r2": found.r2,
        "r2_cross_validated": found.r2_cross_validated,
        "sd_log10_cross_validated": found.sd_log10_cross_validated,
        "sd_log10_new_joint": found.sd_log10_new_joint,
        "within_factor_5": found.within_factor_5,
        "curve": found.curves.sheet.model_dump(),
        "tests": len(found.coupons.broke),
        "runouts": sum(~found.coupons.broke),
    }


def _show(found: "Calibration") -> None:
    from rich import box
    from rich.table import Table

    def figure(value: float | None) -> str:
        return "unknown" if value is None else f"{value:.3f}"

    table = Table("Factor", "Value", "Standard error", box=box.SIMPLE)
    for name, value in found.factors.items():
        error = "not identified" if name in found.unidentified else "fixed"
        if found.standard_errors.get(name) is not None:
            error = figure(found.standard_errors[name])
        table.add_row(name, figure(value), error)
    curve = found.curves.sheet
    console().print(found.curves.source)
    if found.standard_errors:
        console().print(table)
    interval = (
        "{:.2f} to {:.2f}".format(*found.slope_interval) if found.slope_interval else "unknown"
    )
    console().print(
        f"Stress range = {curve.intercept_mpa:.5g} MPa x cycles^{curve.exponent:.4f}, "
        f"at a load ratio of {curve.load_ratio:g}",
        f"Slope of log life on log stress: {1 / curve.exponent:.2f}, 95 % interval {interval}",
        f"R-squared: {figure(found.r2)}, cross-validated {figure(found.r2_cross_validated)}",
        f"Scatter of log10 life: {figure(curve.sd_log10)}, "
        f"cross-validated {figure(found.sd_log10_cross_validated)}, "
        f"for a new joint {figure(found.sd_log10_new_joint)}",
        f"Failures within a factor of five: {found.within_factor_5:.0%}",
        sep="\n",
    )


def _show_groups(groups: list["Group"]) -> None:
    from rich import box
    from rich.table import Table

    table = Table("By", "Value", "Tests", "Failures", "Life over the curve's", box=box.SIMPLE)
    for by, value, tests, failures, ratio in groups:
        life = "unknown" if ratio is None else f"{ratio:.2f}"
        table.add_row(by.replace("_", " "), value, str(tests), str(failures), life)
    if groups:
        console().print(table)
