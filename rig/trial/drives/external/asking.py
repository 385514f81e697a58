"""What the operator is asked to do at the machine's own console."""

from rig.plan.loading import Block
from rig.record import entries as e
from rig.trial.drives.external.phases import Phase
from rig.trial.drives.external.state import State
from rig.trial.setup import Setup

# A machine that runs a programme of its own is not asked to, if it goes on within this time.
BETWEEN_BLOCKS_S = 1.0
MOST_LISTED = 8


def prompt(state: State, setup: Setup) -> e.Prompt | None:
    if state.phase is Phase.AWAITING_LEAVE:
        text = f"The test can go on. Check the specimen, and close the guard. {confirming(setup)}"
        return e.Prompt(step="resume", specimen=setup.number, text=text)
    if state.phase is Phase.AWAITING_START and not state.started:
        return _start(state, setup) if state.has_stood_still(BETWEEN_BLOCKS_S) else None
    if state.phase is Phase.SECURING and state.exit.asked and not state.exit.answered:
        text = (
            f"The machine is not safe: {state.exit.asked}. Stop it and unload it from its own "
            "panel, and confirm when its own display shows no load. Keep clear of the grips."
        )
        return e.Prompt(step="unload", specimen=setup.number, text=text)
    return None


def confirming(setup: Setup) -> str:
    if setup.watchdog_s is None:
        return "Do not start the machine until you are told what to set."
    return "Confirming closes the contact, so that the machine can be started."


def _start(state: State, setup: Setup) -> e.Prompt:
    assert state.segment is not None
    block, intent, blocks = state.planned, state.segment.intent, setup.loading.blocks
    wave = e.Wave(
        peak_kn=block.peak_kn,
        trough_kn=block.trough_kn,
        frequency_hz=block.frequency_hz,
        cycles=intent.cycles if len(blocks) > 1 else None,
    )
    middle = f"mean {block.mean_kn:.3f} kN, amplitude {block.amplitude_kn:.3f} kN"
    text = f"Set the machine to a sine {_told(block)} ({middle})"
    if len(blocks) == 1:
        text += (
            f". Leave its cycle limit off, or well beyond {intent.cycles:,} more cycles: "
            "the last look is taken while it runs."
        )
    else:
        text += f", for {intent.cycles:,} cycles: block {intent.block + 1} of {len(blocks)}."
    if 1 < len(blocks) <= MOST_LISTED:
        rest = (*blocks[intent.block + 1 :], *blocks[: intent.block + 1])
        listed = ", then ".join(f"{each.cycles:,} cycles {_told(each)}" for each in rest)
        text += f" A machine that runs programmes may go on by itself, repeating {listed}."
    then = "Start it" if setup.watchdog_s is None else "Reset its interlock, and start it"
    then += "." if setup.reads_load else ", and confirm as soon as it cycles."
    return e.Prompt(step="start_machine", specimen=setup.number, text=f"{text} {then}", wave=wave)


def _told(block: Block) -> str:
    return f"from {block.trough_kn:.3f} to {block.peak_kn:.3f} kN at {block.frequency_hz:g} Hz"
