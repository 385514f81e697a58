"""The account's words on the machine, and on what to see to after each kind of fault."""

from rig.record.campaign import Campaign
from rig.record.causes import Cause

NOT_READ_BACK = "The machine has NOT been read back safe, and may be loaded."
_CABLE = "Check the {}'s power and cable."
_REMEDIES: dict[Cause | None, str] = {
    "guard_open": "Find out why the guard was opened, and close it.",
    "emergency_stop": "Find out why the emergency stop was pressed, and release it.",
    "watchdog_expired": "Find out what held up this PC or its link to the interlock.",
    "interlock_off": "Check the interlock's wiring.",
    "interlock_silent": _CABLE.format("interlock"),
    "controller_silent": _CABLE.format("controller"),
    "controller_refused": "Look at the controller's own panel.",
    "controller_fault": "Clear the fault at the controller's own panel.",
    "left_force_control": "Look at the controller's own panel, and its limits.",
    "load_cell_silent": _CABLE.format("load cell"),
    "stroke_silent": "Check the cable of the stroke's signal.",
    "load_lost": "Check the specimen, the grips, the oil and the load signal's cable.",
    "wrong_load": "Check the machine's tuning and the load cell's scale.",
    "overload": "Check the machine's tuning and the load cell's scale.",
    "stroke_limit": "Check the specimen and the grips.",
    "stiffness_limit": "Check the specimen and the grips.",
    "channel_limit": "Find out why the channel passed its limit.",
    "camera_fault": "Check the cameras and their lights.",
    "weld_hidden": "Clear the cameras' view of the welds.",
    "pc_stalled": "Find out what held up this PC.",
    "disk": "Make room on the disk, or mend it.",
    "internal_error": "Please report this error, with its text.",
}


def remedy(cause: Cause | None) -> str:
    return _REMEDIES.get(cause, "Mend the cause.")


def read_back(campaign: Campaign, safe: bool) -> str:
    """Names what shows that the machine is safe, since that differs from bench to bench."""
    if not safe:
        return NOT_READ_BACK
    if not campaign.external:
        return "The machine is safe, as read back from it."
    cause = campaign.live.cause if campaign.activity.owned and campaign.live else None
    if (cause or campaign.activity.cause) in ("load_lost", "load_cell_silent"):
        return "The load signal is in doubt, but the stroke or the operator shows no load."
    if campaign.bench.get("load_cell"):
        return "The load signal shows the machine stopped and unloaded."
    return "The machine is safe only by the operator's word: nothing on this bench senses it."


def left_to_itself(campaign: Campaign) -> str:
    """What is known of the machine when its process has died."""
    if campaign.live and campaign.live.safe and campaign.live.prompt:
        return "The machine was safe when last read back, but nothing has watched it since."
    if campaign.external:
        return f"{NOT_READ_BACK} Its own software may still be running it."
    if campaign.bench.get("interlock"):
        return f"{NOT_READ_BACK} Its watchdog should have cut the oil."
    return f"{NOT_READ_BACK} It has no watchdog, so it may still be cycling."
