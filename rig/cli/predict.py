"""`rig predict`: a joint's strength from its welds', by the weakest-link model."""

from typing import TYPE_CHECKING, Annotated

import typer

from rig.cli import numbers
from rig.cli.figures import figure, print_table, say
from rig.cli.options import ANALYZE, Json
from rig.cli.output import print_json

if TYPE_CHECKING:
    from rig.stats.multiweld import Prediction

app = typer.Typer()


@app.command(
    rich_help_panel=ANALYZE, epilog="Example: rig predict --mean 0.664 --sd 0.020 --welds 8"
)
def predict(
    mean: Annotated[
        str, typer.Option(metavar="X[,X...]", help="One weld's mean strength, or each weld's.")
    ],
    sd: Annotated[str, typer.Option(metavar="X[,X...]", help="One weld's SD, or each weld's.")],
    welds: Annotated[int, typer.Option(min=1, max=1000, metavar="N", help="Welds in the joint.")],
    shares: Annotated[
        str | None,
        typer.Option(metavar="X,X...", help="Each weld's part of the load, in any proportion."),
    ] = None,
    inverse: Annotated[
        bool,
        typer.Option(
            "--inverse", help="From a tested joint's mean and SD per weld, give a single weld's."
        ),
    ] = False,
    as_json: Json = False,
) -> None:
    """Predict a multi-weld joint's strength from a single weld's, or the other way round."""
    from rig.stats.multiweld import predict_joint, predict_single_weld

    means, sds = numbers.each_weld(mean, "--mean", welds), numbers.each_weld(sd, "--sd", welds)
    parts = numbers.positives(shares, "--shares") if shares else None
    if parts and len(parts) != welds:
        raise typer.BadParameter(f"{len(parts)} values for {welds} welds", param_hint="--shares")
    if inverse and "," in mean + sd:
        raise typer.BadParameter("give one mean and one SD", param_hint="--inverse")
    if inverse:
        prediction = predict_single_weld(means[0], sds[0], welds, parts)
    else:
        prediction = predict_joint(means, sds, welds, parts)
    if as_json:
        print_json(vars(prediction))
    else:
        _show(prediction)


def _show(prediction: "Prediction") -> None:
    p = prediction
    rows = [
        ("A single weld", p.single_weld_mean, p.single_weld_sd),
        (f"Per weld, in a joint of {p.welds}", p.mean_per_weld, p.sd_per_weld),
        ("The whole joint", p.mean, p.sd),
    ]
    print_table(
        ["", "Mean", "SD"],
        [[label, figure(mean), figure(sd, 3)] for label, mean, sd in rows if mean is not None],
    )
    if p.m_n is not None and p.d_n is not None:
        say(f"Clifton's factors: m = {p.m_n:.4f}, d = {p.d_n:.4f}")
    say("The joint fails with its weakest weld. Clifton's multi-weld joints were 4-10 % stronger.")
