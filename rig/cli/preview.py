"""`rig preview`: a plan simulated before any steel is cut."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rig.cli import numbers
from rig.cli.figures import figure, print_table, say
from rig.cli.options import ANALYZE, Json
from rig.cli.output import print_json, progress_bar, warn

if TYPE_CHECKING:
    from rig.campaign.preview import Preview
    from rig.schedule.preview import Outlook
    from rig.schedule.shifts import Shifts

app = typer.Typer()


@app.command(rich_help_panel=ANALYZE, epilog="Example: rig preview examples/adaptive.toml")
def preview(
    plan_path: Annotated[Path, typer.Argument(metavar="PLAN", help="The plan file.")],
    mean_kn: Annotated[
        float | None, numbers.load_option("The first stage's true mean. By default, its guess.")
    ] = None,
    sd_kn: Annotated[
        float | None, numbers.load_option("The first stage's true SD. By default, its guess.")
    ] = None,
    slope: Annotated[
        float, numbers.load_option("Life goes as load to the power minus this.")
    ] = 5.0,
    hours: Annotated[
        str, typer.Option(metavar="FROM-TO", help="When someone can change a specimen.")
    ] = "8-17",
    days_per_week: Annotated[
        int, typer.Option(min=1, max=7, metavar="N", help="Days a week when someone is there.")
    ] = 5,
    change_minutes: Annotated[
        int, typer.Option(min=0, max=1440, metavar="N", help="The time to change a specimen.")
    ] = 30,
    bench_path: Annotated[
        Path | None,
        typer.Option("--bench", metavar="BENCH", help="Use this bench's resolution and capacity."),
    ] = None,
    runs: Annotated[
        int | None,
        typer.Option(
            min=2,
            max=10_000,
            metavar="N",
            help="Simulations of each. By default, about 5 s' worth.",
        ),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Picks the specimens.")] = 0,
    as_json: Json = False,
) -> None:
    """Simulate a plan: the precision, specimens and calendar days of each schedule."""
    from dataclasses import asdict

    from rig.campaign.preview import preview_plan
    from rig.plan.file import read_plan
    from rig.schedule.shifts import Shifts, parse_hours

    plan = read_plan(plan_path)
    shifts = Shifts(*parse_hours(hours), days_per_week, change_minutes / 60)
    with progress_bar("Simulating") as progress:
        result = preview_plan(
            plan_path, plan, bench_path, (mean_kn, sd_kn), slope, shifts, runs, seed, progress
        )
    if as_json:
        print_json(asdict(result))
    else:
        _show(result, shifts)


def _show(preview: "Preview", shifts: "Shifts") -> None:
    for stage in preview.stages:
        welds = f"{stage.welds} weld{'s' * (stage.welds > 1)}"
        title = welds if stage.name == welds else f"{stage.name}: {welds}"
        say(f"{title}, assumed {figure(stage.mean)} ± {figure(stage.sd, 3)} kN")
        _show_outlooks(stage.schedules)
    say(f"As planned (first rows): {preview.specimens:.0f} specimens, {preview.days:.0f} days.")
    say(
        f"Errors are root mean square, in kN, over {preview.runs} simulations, and so good to "
        f"about {100 / math.sqrt(2 * preview.runs):.0f} %. + runs survivors on. Specimens are "
        f"changed from {shifts.first_hour:g} to {shifts.last_hour:g} h, {shifts.days_per_week} "
        f"days a week. Lives follow one straight S-N line of slope {preview.slope:g}, which "
        "favours the schedules that use lives."
    )
    warn(preview.warnings)


def _show_outlooks(outlooks: Sequence["Outlook"]) -> None:
    """A load-life stage shows its machine hours and slope where the others show the SD."""
    curve = outlooks[0].method == "sn"
    rows = []
    for o in outlooks:
        name = ("chosen" if o.chooses_levels else "set") if curve else o.method
        errors = (o.mean_error, o.slope_error if curve else o.sd_error, o.half_width)
        rows.append(
            [
                name + "+" * bool(o.run_on_cycles),
                *(f"{x:,.0f}" for x in (o.specimens, o.days, *[o.machine_hours] * curve)),
                *(figure(value, 2) for value in errors),
                f"{100 * o.answered:.0f} %",
            ]
        )
    middle = ["Hours", "Mean error", "Slope error"] if curve else ["Mean error", "SD error"]
    print_table(
        ["Levels" if curve else "Schedule", "Specimens", "Days", *middle, "95 % ±", "Answers"], rows
    )
