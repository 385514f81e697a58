"""`rig sim`: a simulated bench as a process of its own, and the levers that make it fail."""

import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rig.cli.options import SIMULATE, Json
from rig.cli.output import complain, console, print_json

if TYPE_CHECKING:
    from rig.simulation.client import BenchClient

app = typer.Typer(
    help="Serve a simulated bench, look inside it and make it fail.",
    epilog="Example: rig sim serve sim --stepped",
    no_args_is_help=True,
)


def _option(panel: str, text: str) -> Any:
    return typer.Option(help=text, rich_help_panel=panel)


BenchFolder = Annotated[Path, typer.Argument(metavar="DIR", help="The simulated bench's folder.")]
_plan = partial(_option, "The plan that it writes")
_joint = partial(_option, "The joint")
Criterion = Annotated[
    list[str] | None,
    _plan("crack (the default), stiffness, stroke or separation. Repeat it for several."),
]
StiffnessLoss = Annotated[float, _plan("The threshold of the stiffness criterion.")]
ExtraStroke = Annotated[float, _plan("The threshold of the stroke criterion.")]


@app.command(rich_help_panel=SIMULATE, epilog="Example: rig sim serve sim --controller instron")
def serve(
    context: typer.Context,
    folder: BenchFolder,
    controller: Annotated[
        str,
        typer.Option(help="rmc, instron or analog; or external, which its own software drives."),
    ] = "rmc",
    load_cell: Annotated[
        str | None,
        typer.Option(
            help="gsv8 (the default), aed, keysight34465a, modbus, modbus-rtu or labjack-t7 "
            "(an external machine's default). With none, only cameras watch that machine."
        ),
    ] = None,
    stepped: Annotated[
        bool, typer.Option("--stepped", help="Let the campaign move time: a night takes seconds.")
    ] = False,
    seed: Annotated[int, typer.Option(help="The same seed gives the same specimens.")] = 1,
    welds: Annotated[int, typer.Option(help="Welds in the plan's joint.")] = 2,
    cameras_per_face: Annotated[
        int | None, typer.Option(help="Cameras on each face. By default, one for six welds.")
    ] = None,
    target_cycles: Annotated[
        int, typer.Option(help="The plan's target life. The welds' strengths hold at this life.")
    ] = 1_000_000,
    specimens: Annotated[int, typer.Option(help="Specimens in the plan's staircase.")] = 15,
    changer: Annotated[
        bool, typer.Option(help="Without a changer, you mount specimens with `rig sim mount`.")
    ] = True,
    interlock: Annotated[
        bool, typer.Option(help="Without an interlock, the oil is on from the start.")
    ] = True,
    interlock_driver: Annotated[
        str | None, typer.Option(help="wago750 or labjack-t7. By default, the T7 if there is one.")
    ] = None,
    channels: Annotated[
        list[str] | None,
        typer.Option("--channel", help="Also measure stroke or temperature. Repeat it for both."),
    ] = None,
    criterion: Criterion = None,
    stiffness_loss_percent: StiffnessLoss = 25.0,
    extra_stroke_mm: ExtraStroke = 1.0,
    frequency_hz: Annotated[float, _plan("The test's frequency.")] = 25.0,
    load_ratio: Annotated[float, _plan("The trough over the peak, from -1 to 0.9.")] = 0.1,
    strength_kn: Annotated[
        float, _joint("One weld's load range at the target life and R = 0.1.")
    ] = 0.664,
    scatter_percent: Annotated[
        float | None, _joint("The SD of that strength. By default, about 3.")
    ] = None,
    slope: Annotated[float, _joint("Life falls with this power of the range.")] = 5.0,
    knee_cycles: Annotated[int | None, _joint("Past this life the curve is almost flat.")] = None,
    pitch_mm: Annotated[float, _joint("From one weld to the next.")] = 20.0,
) -> None:
    """Serve a bench on loopback until stopped. Once ready, write bench.toml and plan.toml."""
    from rig.errors import EquipmentError
    from rig.simulation.process import simulated_bench

    options = {name: value for name, value in context.params.items() if value not in (None, ())}
    with _until_stopped(), simulated_bench(**options) as sim:
        if sim.kept_plan:
            complain(f"{sim.plan_path} is not the simulator's own, so it was left as it is")
        print(
            f"{sim.settings['name']} is ready, in {sim.settings['simulator']['clock']} time. "
            "Ctrl-C stops it. In another terminal:\n"
            f"  rig run {sim.plan_path} --bench {sim.bench_path} --out {folder / 'campaign'}",
            flush=True,
        )
        while sim.process.poll() is None:
            time.sleep(0.5)
        raise EquipmentError("the simulated bench's process has ended")


@app.command(rich_help_panel=SIMULATE, epilog="Example: rig sim state sim --json")
def state(folder: BenchFolder, as_json: Json = False) -> None:
    """Show what the specimen feels, whatever the devices report."""
    with _client(folder) as client:
        _show_state(client, as_json)


@app.command(
    rich_help_panel=SIMULATE, epilog="Example: rig sim fault sim load-cell-dropped --duration-s 5"
)
def fault(
    folder: BenchFolder,
    name: Annotated[
        str | None, typer.Argument(metavar="NAME", help="Leave it out to list the faults.")
    ] = None,
    at_cycle: Annotated[
        int | None, typer.Option(help="Strike when the specimen has carried so many cycles.")
    ] = None,
    duration_s: Annotated[
        float | None, typer.Option(help="Let it pass after so long. Most last until cleared.")
    ] = None,
    details: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="A detail, such as percent=5."),
    ] = None,
    clear: Annotated[
        bool, typer.Option("--clear", help="End this fault, or without a name, all of them.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Make something go wrong, now or at a given cycle."""
    with _client(folder) as client:
        if clear:
            client.clear(name)
        elif name is None:
            _show_faults(client, as_json)
            return
        else:
            client.fault(name, at_cycle, duration_s, **dict(map(_detail, details or [])))
        _show_state(client, as_json)


@app.command(rich_help_panel=SIMULATE, epilog="Example: rig sim mount sim")
def mount(folder: BenchFolder, as_json: Json = False) -> None:
    """Act as the operator: empty the grips and clamp the next specimen."""
    with _client(folder) as client:
        client.mount()
        _show_state(client, as_json)


@app.command(
    rich_help_panel=SIMULATE,
    epilog="Example: rig sim operate sim start --peak-kn 1.5 --trough-kn 0.15 --frequency-hz 25",
)
def operate(
    folder: BenchFolder,
    action: Annotated[
        str | None,
        typer.Argument(help="start, pause, restart, hold or unload. Leave it out only to look."),
    ] = None,
    peak_kn: Annotated[float | None, typer.Option(help="For start.")] = None,
    trough_kn: Annotated[float | None, typer.Option(help="For start.")] = None,
    frequency_hz: Annotated[float | None, typer.Option(help="For start.")] = None,
    cycles: Annotated[int | None, typer.Option(help="For start: stop at this count.")] = None,
    load_kn: Annotated[float | None, typer.Option(help="For hold.")] = None,
    as_json: Json = False,
) -> None:
    """Act as the operator of an external machine, and show its console."""
    with _client(folder) as client:
        match action:
            case "start":
                if peak_kn is None or trough_kn is None or frequency_hz is None:
                    raise typer.BadParameter(
                        "start needs --peak-kn, --trough-kn and --frequency-hz"
                    )
                client.start_wave(peak_kn, trough_kn, frequency_hz, cycles)
            case "hold":
                if load_kn is None:
                    raise typer.BadParameter("hold needs --load-kn")
                client.hold(load_kn)
            case "pause" | "restart" | "unload":
                getattr(client, action)()
            case str():
                raise typer.BadParameter(f"{action!r} is not start, pause, restart, hold or unload")
        _show_console(client, as_json)


@contextmanager
def _until_stopped() -> Iterator[None]:
    """Ctrl-C is claimed too, since a shell ignores it for commands started in the background."""
    stops = (signal.SIGINT, signal.SIGTERM)
    before = {stop: signal.signal(stop, signal.default_int_handler) for stop in stops}
    try:
        with suppress(KeyboardInterrupt):
            yield
    finally:
        for stop, handler in before.items():
            signal.signal(stop, handler)


@contextmanager
def _client(folder: Path) -> Iterator["BenchClient"]:
    from rig.errors import RigError
    from rig.simulation.client import BenchClient
    from rig.simulation.files import read_address

    address = read_address(folder / "bench.toml")
    try:
        with BenchClient(address) as client:
            yield client
    except RigError as error:
        raise type(error)(f"{folder}: {error}") from None


def _detail(text: str) -> tuple[str, float | str]:
    key, equals, value = text.partition("=")
    if not equals or key in ("self", "name", "at_cycle", "duration_s"):
        raise typer.BadParameter(f"{text!r} is not a detail, such as percent=5", param_hint="--set")
    try:
        return key, float(value)
    except ValueError:
        return key, value


def _show_state(client: "BenchClient", as_json: bool) -> None:
    felt = client.state()
    if as_json:
        print_json(felt)
        return
    oil = "on" if felt["pressure"] else f"cut by the {' and the '.join(felt['oil_cuts'])}"
    crack = "parted" if felt["parted"] else f"longest crack {felt['crack_mm']:.1f} mm"
    _show_rows(
        ("Specimen", f"{felt['specimen']}, {crack}" if felt["specimen"] else "none"),
        ("Cycles", f"{felt['cycles']:,}, {'cycling' if felt['cycling'] else 'not cycling'}"),
        ("Load", f"{felt['load_kn']:.3f} kN"),
        ("Stroke", f"{felt['stroke_mm']:.2f} mm"),
        ("Control", "force" if felt["force_control"] else "position"),
        ("Oil", oil),
        ("Watchdog", felt["watchdog"]),
        ("Faults", ", ".join(felt["faults"]) or "none"),
        ("Scheduled", ", ".join(felt["scheduled_faults"]) or "none"),
    )


def _show_console(client: "BenchClient", as_json: bool) -> None:
    shown = client.console()
    if as_json:
        print_json(shown)
        return
    wave = "{trough_kn:g} to {peak_kn:g} kN at {frequency_hz:.4g} Hz"
    _show_rows(
        ("Machine", shown["activity"] + (", interlocked" if shown["interlocked"] else "")),
        ("Wave", "none is set" if shown["peak_kn"] is None else wave.format(**shown)),
        ("Cycles", f"{shown['cycles']:,}"),
    )


def _show_faults(client: "BenchClient", as_json: bool) -> None:
    known = client.known_faults()
    if as_json:
        print_json({"known_faults": known})
    else:
        _show_rows(*known.items())


def _show_rows(*rows: tuple[str, str]) -> None:
    from rich.table import Column, Table

    table = Table.grid(Column(style="bold", no_wrap=True), Column(), padding=(0, 2))
    for row in rows:
        table.add_row(*row)
    console().print(table)
