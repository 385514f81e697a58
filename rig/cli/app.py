"""Gathers the commands, in the order that help lists them."""

from typing import Annotated

import typer

from rig.cli import (
    advice,
    analysis,
    cameras,
    campaign,
    check,
    control,
    footage,
    importing,
    init,
    measure,
    placement,
    predict,
    preview,
    results,
    sim,
    weld_calibrate,
    weld_life,
    weld_shares,
    weld_stress,
)
from rig.cli.options import MEASURE, PREDICT, SIMULATE
from rig.cli.overview import Overview

app = typer.Typer(
    cls=Overview,
    help="Fatigue tests of spot-welded joints. Start with `rig demo`.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"fatigue-rig {version('fatigue-rig')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version)] = False,
) -> None:
    pass


for module in (
    campaign,
    init,
    check,
    control,
    results,
    importing,
    analysis,
    advice,
    predict,
    preview,
    footage,
    measure,
):
    app.add_typer(module.app)
app.add_typer(cameras.app, name="camera", rich_help_panel=MEASURE)

weld = typer.Typer(
    help="Predict weld stress and life, place welds, and measure their shares.",
    epilog="Example: rig weld stress --method rupp --d-mm 5 --t-mm 1 --fx-n 1000",
    no_args_is_help=True,
)
for module in (weld_stress, weld_life, weld_calibrate, placement, weld_shares):
    weld.add_typer(module.app)
app.add_typer(weld, name="weld", rich_help_panel=PREDICT)
app.add_typer(sim.app, name="sim", rich_help_panel=SIMULATE)
