"""Plays a recording to the criteria, as far as it is a test at one load."""

from dataclasses import dataclass, field, replace

from rig.campaign.logged import Logged
from rig.importing.overload import Overloads
from rig.importing.parting import Parting
from rig.importing.survey import Survey
from rig.importing.swings import Tally, swings
from rig.tables.recordings.recording import Recording
from rig.trial.criteria.baseline import Baseline
from rig.trial.criteria.criterion import Broke, Change, Finding, GaveWay, Swing, Terms
from rig.trial.criteria.crossing import CONFIRMING_READINGS
from rig.trial.criteria.panel import Panel
from rig.trial.thinning import Thinning

# The specimen is taken to be as it was made for this share of its test.
EARLY_SHARE = 0.05


@dataclass
class Replay:
    """The criteria and the thinning, as the swings go by."""

    survey: Survey
    panel: Panel
    thinning: Thinning
    tally: Tally = field(default_factory=Tally)
    changes: list[Change] = field(default_factory=list)
    latest: tuple[Change, ...] = ()
    parting: Swing | None = None
    """Held back until the end, since a specimen that carries its load again had not parted."""
    moved_later: bool = False
    """The ram went out, but long after the load had gone."""
    undated_overload: str | None = None

    def take(self, swing: Swing) -> None:
        _, news = self.panel.baseline.take(swing)
        if isinstance(news, GaveWay):
            # A stroke that no longer follows the load cannot show the ram running on.
            if self.latest[-1].loss_percent is not None and not self.survey.cut:
                self.parting = self.parting or swing
        elif news:
            self.parting, unbroken = None, not isinstance(self.panel.finding, Broke)
            self.panel = self.panel.take(swing)
            decisive = unbroken and self.panel.next_look_cycle("stroke") <= swing.cycle
            self.thinning, kept = self.thinning.take(news, decisive)
            self.changes += kept
            self.latest = (*self.latest, news)[-CONFIRMING_READINGS:]

    @property
    def finding(self) -> Finding:
        """A live test watches every cycle. In a log, a break may lie anywhere in the gap before."""
        finding = (self.panel.take(self.parting) if self.parting else self.panel).finding
        if isinstance(finding, Broke):
            whole_cycle = self.latest[-1].swing.cycle
            return replace(finding, earliest_cycle=min(finding.earliest_cycle, whole_cycle))
        return finding

    @property
    def logged(self) -> Logged:
        first = self.panel.baseline.first
        return Logged(self.tally.off_cycles, first[0].cycle if first else None)

    @property
    def recorded(self) -> list[Change]:
        """What the thinning kept, and enough of the last cycles to confirm any threshold there."""
        last = [replace(x, swing=replace(x.swing, loop=())) for x in self.latest]
        by_cycle = {change.swing.cycle: change for change in (*last, *self.changes)}
        return [by_cycle[cycle] for cycle in sorted(by_cycle)]


def replayed(recording: Recording, survey: Survey, terms: Terms, target: int) -> Replay:
    baseline = Baseline(survey.control, early_cycles=EARLY_SHARE * min(survey.last_cycle, target))
    replay = Replay(survey, replace(Panel.of(terms), baseline=baseline), Thinning(target))
    overloads, parting = Overloads(survey, terms.limits), Parting(survey.frequency_hz)
    for swing in swings(recording, survey, replay.tally, overloads, parting):
        replay.take(swing)
    # Only the end of the log tells a fracture's recoil from harm, so harm takes a second pass.
    if cut := overloads.first(replay.parting.cycle if replay.parting else None):
        if survey.cut and cut.last_cycle >= (replay.tally.last_steady_cycle or 0):
            cut = cut._replace(why=survey.cut.why)  # The next level had begun.
        return replayed(recording, survey.cut_at(cut), terms, target)
    return replace(
        replay, moved_later=parting.moved_later, undated_overload=overloads.undated(recording)
    )
