"""Reads a campaign's folder. Anyone may, at any time, without disturbing its owner."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from rig.errors import InputError
from rig.record.campaign import Campaign
from rig.record.connecting import is_connecting
from rig.record.database import RECORD_FILE, reading
from rig.record.entries import Entry, Inspected, Live, LoadMeasured, Opened
from rig.record.lock import is_owned
from rig.record.losses import death
from rig.record.mark import is_behind

_ENTRY: TypeAdapter[Entry] = TypeAdapter(Entry)
_BUT_HISTORY = "SELECT id, data FROM entries WHERE kind NOT IN ('inspected', 'load')"


@dataclass(frozen=True)
class History:
    """One specimen's night."""

    inspections: list[Inspected]
    loads: list[LoadMeasured]


def read_campaign(folder: Path) -> Campaign:
    folder = Path(folder)
    campaign = read_record(folder)
    if campaign.activity.owned and not is_owned(folder):
        # The owner may have left on purpose a moment ago, so look again before blaming it.
        campaign = read_record(folder)
        campaign.owner_died = campaign.activity.owned and not is_owned(folder)
        if campaign.owner_died:  # A resume will record it, and until then it must not go unsaid.
            campaign.events.append(death(campaign.live))
    campaign.connecting = is_connecting(folder, campaign)
    campaign.behind = not campaign.activity.owned and is_behind(campaign)
    return campaign


def read_record(folder: Path) -> Campaign:
    """As `read_campaign`, without asking whether the owner is alive."""
    with reading(folder) as connection:
        rows = connection.execute(f"{_BUT_HISTORY} ORDER BY id").fetchall()
        live = connection.execute("SELECT data FROM live").fetchone()
    entries = _parse(folder, rows)
    if not entries or not isinstance(entries[0], Opened):
        raise InputError(f"{folder / RECORD_FILE}: the record is damaged: it holds no plan")
    try:
        campaign = Campaign.begin(entries[0])
        campaign.folder = folder
        for entry in entries[1:]:
            campaign.apply(entry)
        campaign.live = Live.model_validate_json(live[0]) if live else None
    except (ValidationError, IndexError):
        raise InputError(f"{folder / RECORD_FILE}: the record is damaged") from None
    return campaign


def read_history(folder: Path, specimen: int) -> History:
    with reading(folder) as connection:
        rows = connection.execute(
            "SELECT id, data FROM entries "
            "WHERE kind IN ('inspected', 'load') AND specimen = ? ORDER BY id",
            (specimen,),
        ).fetchall()
    entries = _parse(folder, rows)
    return History(
        [entry for entry in entries if isinstance(entry, Inspected)],
        [entry for entry in entries if isinstance(entry, LoadMeasured)],
    )


def specimen_number(folder: Path, name: str) -> int:
    """From the specimen's ID, or its number, which may follow a #."""
    specimens = read_record(folder).specimens
    wanted = name.strip().casefold()
    found = [
        each
        for each in specimens
        if wanted in (each.id.casefold(), str(each.number), f"#{each.number}")
    ]
    if not found:
        raise InputError(f"{folder}: there is no specimen {name!r}; `rig status` lists them")
    if len(found) > 1:
        by_id = next(each for each in found if each.id.casefold() == wanted)
        raise InputError(
            f"{folder}: {name!r} is one specimen's number and another's ID; "
            f"write '#{wanted}' for that number, or '#{by_id.number}' for that ID"
        )
    return found[0].number


def read_latest(folder: Path) -> tuple[tuple[int, str], int, Live | None]:
    """Enough to tell what has changed, however long the record.

    The last entry that `read_record` would read, the last entry's number, and the present moment.
    """
    with reading(folder) as connection:
        last_read = connection.execute(f"{_BUT_HISTORY} ORDER BY id DESC LIMIT 1").fetchone()
        (last_entry,) = connection.execute("SELECT max(id) FROM entries").fetchone()
        live = connection.execute("SELECT data FROM live").fetchone()
    return last_read, last_entry, Live.model_validate_json(live[0]) if live else None


def record_hash(folder: Path, up_to_entry: int | None = None) -> tuple[int, str]:
    """The last entry's number, and the SHA-256 of the entries' JSON, one to a line.

    Issuing a report does not change the hash.
    """
    digest, last = hashlib.sha256(), 0
    with reading(folder) as connection:
        query = "SELECT id, data FROM entries WHERE kind != 'issued' AND id <= ? ORDER BY id"
        for number, data in connection.execute(query, (up_to_entry or 2**62,)):
            digest.update(data.encode() + b"\n")
            last = number
    return last, digest.hexdigest()


def _parse(folder: Path, rows: list[tuple[int, str]]) -> list[Entry]:
    entries = []
    for number, data in rows:
        try:
            entries.append(_ENTRY.validate_json(data))
        except ValidationError:
            raise InputError(f"{folder / RECORD_FILE}: entry {number} is damaged") from None
    return entries
