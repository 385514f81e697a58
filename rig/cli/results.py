"""Commands that show a campaign and hand its data on."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from rig.cli.options import SHOW, Folder, Json
from rig.cli.output import complain, print_json

app = typer.Typer()

ReadAgain = Annotated[
    float | None,
    typer.Option(metavar="X", help="Read the lives again at this loss. The record is not changed."),
]


class Format(StrEnum):
    CSV = "csv"
    XLSX = "xlsx"
    JSON = "json"


@app.command(rich_help_panel=SHOW, epilog="Example: rig status joint-a")
def status(folder: Folder, stiffness_loss_percent: ReadAgain = None, as_json: Json = False) -> None:
    """Show a campaign's state, its specimens and the estimate so far."""
    from rig.campaign.read_again import read_again
    from rig.cli.status import print_status

    campaign = read_again(folder, stiffness_loss_percent)
    if stiffness_loss_percent is not None and not as_json:
        print(f"Read again at a loss of {stiffness_loss_percent:g} %. The record is unchanged.")
    print_status(campaign, as_json)


@app.command(rich_help_panel=SHOW, epilog="Example: rig serve campaign-a campaign-b --port 8000")
def serve(
    folders: Annotated[
        list[Path], typer.Argument(metavar="DIR...", help="One folder for each campaign.")
    ],
    port: Annotated[int, typer.Option(min=0, max=65_535, help="0 takes any free port.")] = 8000,
    host: Annotated[
        str, typer.Option(help="The address to listen on. Any but loopback needs a token.")
    ] = "127.0.0.1",
    token: Annotated[
        str | None,
        typer.Option(envvar="RIG_TOKEN", help="Keeps links valid. Otherwise a new one is made."),
    ] = None,
    allow_host: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Another name of this computer.")
    ] = None,
) -> None:
    """Show campaigns live in a browser, on this PC or a phone."""
    from rig.web import server

    def announce(link: str) -> None:
        print(f"Dashboard: {link}", flush=True)
        for folder in folders:
            if not folder.exists():
                complain(f"{folder}: there is no such folder yet; waiting for it")

    server.serve(folders, host, port, server.choose_gate(host, token, allow_host or ()), announce)


@app.command(
    rich_help_panel=SHOW,
    epilog="Example: rig report campaign --issue --customer NAME --operator NAME --approver NAME",
)
def report(
    folder: Folder,
    issue: Annotated[
        bool, typer.Option("--issue", help="Freeze the next numbered revision.")
    ] = False,
    customer: Annotated[str | None, typer.Option(help="Whom the revision is for.")] = None,
    operator: Annotated[str | None, typer.Option(help="Who ran the tests.")] = None,
    approver: Annotated[str | None, typer.Option(help="Who approves the revision.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Where to write it, in place of DIR.")
    ] = None,
    stiffness_loss_percent: ReadAgain = None,
    as_json: Json = False,
) -> None:
    """Write DIR/report.html, which says DRAFT until it is issued."""
    from rig.errors import InputError
    from rig.report.campaign import issue_report, write_report

    if issue and stiffness_loss_percent is not None:
        raise InputError(
            "a revision holds the verdicts on record, so lives that are read again cannot be "
            "issued; `rig analyze --stiffness-loss-percent X --report FILE` gives a page to sign"
        )
    if issue and customer and operator and approver:
        path = issue_report(folder, customer=customer, operator=operator, approver=approver)
        path = write_report(folder, out) if out else path
    elif issue or customer or operator or approver:
        raise InputError("a revision needs all of --issue, --customer, --operator and --approver")
    else:
        path = write_report(folder, out, stiffness_loss_percent=stiffness_loss_percent)
    if as_json:
        print_json({"report": str(path)})
    else:
        print(path)


@app.command(rich_help_panel=SHOW, epilog="Example: rig export campaign --format xlsx --out tables")
def export(
    folder: Folder,
    formats: Annotated[
        list[Format] | None, typer.Option("--format", help="May be repeated. All unless given.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="The folder to write in.", show_default="DIR/export")
    ] = None,
    time_lapse: Annotated[
        bool, typer.Option("--time-lapse", help="Also a video of each specimen and camera.")
    ] = False,
    stiffness_loss_percent: ReadAgain = None,
    as_json: Json = False,
) -> None:
    """Write results, each specimen's history and the events as CSV, xlsx and JSON."""
    from rig.report.export import export_campaign

    paths = export_campaign(
        folder,
        out,
        formats or list(Format),
        time_lapse=time_lapse,
        stiffness_loss_percent=stiffness_loss_percent,
    )
    if as_json:
        print_json({"files": list(map(str, paths))})
    else:
        print(*paths, sep="\n")


@app.command(rich_help_panel=SHOW, epilog="Example: rig pack joint-a S004 --out wrong-length.zip")
def pack(
    folder: Folder,
    specimen: Annotated[str, typer.Argument(help="The specimen's ID, or its number.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", show_default="DIR/specimen-NUMBER.zip")
    ] = None,
    as_json: Json = False,
) -> None:
    """Zip a specimen's frames and measurements, with no names or secrets, for a bug report."""
    from rig.record.reader import specimen_number
    from rig.report.pack import pack_specimen

    path = pack_specimen(folder, specimen_number(folder, specimen), out)
    if as_json:
        print_json({"pack": str(path)})
    else:
        print(path)
