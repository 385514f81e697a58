import math

import pytest

from drivers.protocols import Sine
from rig.record import entries as e
from rig.record.notices import RESTARTS
from rig.trial.drives.servo import phases as servo
from rig.trial.halt import Response
from rig.trial.live import live
from rig.trial.messages import Ramp, ToController, ToInterlock
from rig.trial.phases import TESTING, TRANSITIONS, Phase
from rig.trial.requests import Confirm, Pause, Stop
from tests.rig.trial.toy import Toy, killed

SINGLE = {"welds": 1, "pitch_mm": 20.0, "width_mm": 19.18}


def phase_is(phase):
    return lambda toy: live(toy.trial, toy.seen).phase == phase


def test_the_only_way_from_armed_to_rest_is_through_securing():
    assert set(servo.TRANSITIONS) == set(servo.Phase) and set(TRANSITIONS) == set(Phase)
    for phase in servo.ARMED:
        assert servo.Phase.SECURING in servo.TRANSITIONS[phase]
        assert servo.TRANSITIONS[phase] <= servo.ARMED | {servo.Phase.SECURING}
    for phase in TESTING:
        assert TRANSITIONS[phase] - TESTING == {Phase.SECURING}


def test_an_illegal_transition_is_refused():
    with pytest.raises(RuntimeError, match="SECURING to CYCLING"):
        Toy().trial.enter(Phase.CYCLING)


def test_a_runout_gets_exactly_the_target_and_three_static_views():
    toy = Toy(limits={"segment_cycles": 3000}).run()
    assert (toy.trial.phase, toy.specimen.outcome) == (Phase.DONE, "runout")
    assert [segment.cycles for segment in toy.specimen.segments] == [3000, 3000, 3000, 1000]
    assert toy.carried == pytest.approx(10_000)
    last = [each for each in toy.entries if isinstance(each, e.Inspected) and each.cycle == 10_000]
    assert [each.condition for each in last] == ["static"] * 3
    assert toy.specimen.achieved_kn == pytest.approx((1.0, 0.1), abs=1e-3)


@pytest.mark.parametrize("cracked", [False, True])
def test_a_specimen_that_comes_cracked_is_warned_of(cracked):
    toy = Toy()
    toy.faults |= {"cracked"} if cracked else set()
    events = [each for each in toy.run_to_cycle(100).entries if isinstance(each, e.Event)]
    assert any("crack at weld 2 on the front" in each.text for each in events) == cracked


def test_amplitude_fades_in():
    toy = Toy().run_to_cycle(100)
    amplitudes_kn = [each.amplitude_kn for each in toy.commands if isinstance(each, Sine)]
    assert amplitudes_kn == pytest.approx([0.1125, 0.225, 0.3375, 0.45])


def test_a_crack_a_pitch_long_is_a_failure_at_its_own_cycle():
    toy = Toy(life=7000).run()
    assert toy.specimen.outcome == "failure"
    assert toy.specimen.failure_cycle == pytest.approx(7000, abs=20)
    assert toy.specimen.cycles == pytest.approx(toy.carried, abs=2)


def test_a_runout_that_runs_on_stays_a_runout_and_keeps_its_break():
    toy = Toy(life=12_000, run_to=14_000).run()
    assert [verdict.outcome for verdict in toy.specimen.verdicts] == ["runout"]
    assert toy.specimen.failure_cycle == pytest.approx(12_000, abs=20)


@pytest.mark.parametrize("fault", ["no-oil", "overload", "slipped"])
def test_a_fault_during_run_on_only_cuts_the_life_short(fault):
    toy = Toy(run_to=14_000).run_to_cycle(11_000)
    toy.faults.add(fault)
    toy.tick(at_most_s=0.2)
    toy.faults.discard("overload")
    toy.run()
    assert [verdict.outcome for verdict in toy.specimen.verdicts] == ["runout"]
    assert toy.specimen.completed and toy.specimen.failure_cycle is None


@pytest.mark.parametrize(
    ("fault", "words"),
    [("guard", "guard is open"), ("e-stop", "emergency stop"), ("no-oil", "load was lost")],
)
def test_a_trip_cuts_the_oil_on_the_same_tick_and_is_no_verdict(fault, words):
    toy = Toy().run_to_cycle(2000)
    toy.faults.add(fault)
    toy.tick(at_most_s=0.2)
    assert not toy.oil
    toy.run()
    assert toy.trial.phase is Phase.ENDED and words in toy.trial.recovery.halt.reason
    assert toy.specimen.outcome is None
    assert toy.specimen.cycles == pytest.approx(toy.carried, abs=6)


@pytest.mark.parametrize(
    ("phase", "fault", "words"),
    [
        (Phase.GRIPPING_OTHER_END, "squeezed", "compression"),
        (Phase.CYCLING, "squeezed", "compression"),
        (Phase.CYCLING, "overload", "Overloaded"),
    ],
)
def test_damage_while_clamping_or_cycling_is_undecided(fault, words, phase):
    toy = Toy().run(phase_is(phase))
    toy.faults.add(fault)
    toy.tick(at_most_s=0.2)
    toy.faults.clear()
    toy.run()
    assert toy.specimen.outcome == "undecided"
    assert words in toy.specimen.verdicts[0].reason


@pytest.mark.parametrize(
    ("joint", "faults", "outcome"),
    [
        (None, {"slipped"}, "undecided"),
        (None, {"parted"}, "failure"),
        (None, {"parted", "dark"}, "undecided"),
        (SINGLE, {"slipped"}, "undecided"),
        (SINGLE | {"criterion": "stroke"}, {"slipped"}, "undecided"),
        (SINGLE | {"criterion": "stroke"}, {"parted", "dark"}, "failure"),
    ],
)
def test_a_stroke_trip_is_a_failure_only_if_seen_or_named(joint, faults, outcome):
    toy = (Toy(joint=joint) if joint else Toy()).run_to_cycle(2000)
    toy.faults |= faults
    before = len(toy.commands)
    toy.run(at_most_s=0.2)
    assert (toy.trial.phase, toy.specimen.outcome) == (Phase.DONE, outcome)
    assert not any(isinstance(command, Ramp) for command in toy.commands[before:])


@pytest.mark.parametrize("interlock", [True, False])
@pytest.mark.parametrize("fault", ["no-load", "no-controller"])
def test_a_link_that_comes_back_is_waited_for_unloaded(fault, interlock):
    toy = Toy(interlock=interlock).run_to_cycle(2000)
    toy.faults.add(fault)
    until_s = toy.now_s + 60
    toy.run(lambda toy: toy.now_s > until_s, at_most_s=0.2)
    assert not (interlock and toy.oil)
    toy.faults.clear()
    toy.run()
    assert toy.specimen.outcome == "runout"
    begun = math.ceil(toy.carried)  # The stop cut a cycle in two.
    assert 10_000 <= begun <= 10_000 + toy.specimen.uncertain_cycles + 5


def test_a_controller_that_stalls_for_a_moment_trips_nothing():
    toy = Toy().run_to_cycle(2000)
    toy.faults.add("no-controller")
    for _ in range(13):
        toy.tick(at_most_s=0.2)
    toy.faults.clear()
    assert toy.run().specimen.outcome == "runout"
    assert not toy.campaign.events


def test_a_controller_that_never_comes_back_is_not_called_safe():
    toy = Toy(limits={"retry_for_s": 20}).run_to_cycle(2000)
    toy.faults.add("no-controller")
    toy.run(at_most_s=0.2)
    assert toy.trial.phase is Phase.UNSAFE and not toy.oil
    assert "NOT CONFIRMED" in toy.trial.recovery.halt.reason


def test_a_hidden_weld_holds_the_test_before_its_crack_could_grow_unseen():
    toy = Toy().run_to_cycle(2000)
    toy.faults.add("hidden")
    toy.run()
    assert toy.trial.recovery.halt.response is Response.FAULT
    assert "cannot see weld 2 on the front" in toy.trial.recovery.halt.reason
    assert toy.carried <= 2000 + 1000 + 10 and toy.specimen.outcome is None


def test_a_retry_under_load_still_says_that_the_machine_starts_by_itself():
    toy = Toy().run_to_cycle(2000)
    assert RESTARTS not in live(toy.trial, toy.seen).problems
    toy.faults.add("hidden")
    toy.run(phase_is(Phase.HOLDING)).run(phase_is(Phase.LOOKING))
    assert RESTARTS in live(toy.trial, toy.seen).problems


def test_a_fibre_a_pitch_long_is_no_failure():
    toy = Toy().run_to_cycle(2000)
    toy.faults.add("fibre")
    assert toy.run().specimen.outcome == "undecided"
    assert "has not grown" in toy.specimen.verdicts[0].reason and toy.carried < 3000


def test_a_weld_hidden_at_the_target_is_no_runout():
    toy = Toy().run_to_cycle(9950)
    toy.faults.add("hidden")
    assert toy.run().specimen.outcome == "undecided"


def test_a_camera_locked_to_the_load_is_made_up_for_by_static_looks():
    toy = Toy(life=7000)
    toy.faults.add("locked")
    toy.run()
    assert toy.specimen.outcome == "failure"
    assert toy.specimen.failure_cycle == pytest.approx(7000, abs=50)


def test_a_pause_unloads_and_only_a_confirmation_ends_it():
    toy = Toy().run_to_cycle(2000)
    toy.tick(Pause(), 0.2)
    toy.run()
    for _ in range(50):
        toy.tick()
    assert toy.trial.phase is Phase.PAUSED and toy.safe
    toy.tick(toy.confirmation())
    assert toy.run().specimen.outcome == "runout"
    assert toy.carried == pytest.approx(10_000, abs=2)


@pytest.mark.parametrize(
    ("details", "fault", "words"),
    [
        ({"specimen": 2}, None, "something else"),
        ({"step": "grip_one_end"}, None, "something else"),
        ({"width_mm": 4.1}, None, "far from"),
        ({}, "guard", "guard is open"),
    ],
)
def test_a_confirmation_that_does_not_fit_is_refused_and_not_kept(details, fault, words):
    toy = Toy().run(phase_is(Phase.GRIPPING_OTHER_END))
    toy.faults.add(fault)
    toy.tick(Confirm(**{"step": "grip_other_end", "specimen": 1} | details))
    assert toy.replies[-1].refused and words in toy.replies[-1].text
    toy.faults.clear()
    for _ in range(20):
        toy.tick()
    assert ToInterlock.ENABLE not in toy.commands


def test_a_stop_is_not_lost_while_a_parted_specimen_is_examined():
    toy = Toy().run_to_cycle(2000)
    toy.faults.add("parted")
    toy.run(phase_is(Phase.EXAMINING), at_most_s=0.2).tick(Stop())
    assert toy.run().specimen.failure_cycle == pytest.approx(2000, abs=10)
    assert (toy.trial.recovery.halt.response, toy.specimen.outcome) == (Response.STOP, "failure")


@pytest.mark.parametrize(
    ("joint", "outcome"), [(SINGLE, "undecided"), (SINGLE | {"criterion": "stroke"}, "failure")]
)
@pytest.mark.parametrize("interlock", [True, False])
def test_a_stroke_trip_that_unloading_takes_away_is_still_judged(joint, outcome, interlock):
    toy = Toy(joint=joint, interlock=interlock, limits={"extra_stroke_mm": 0.5}).run_to_cycle(2000)
    toy.mm_per_kn = 1.0
    toy.run(at_most_s=0.21)
    assert (toy.trial.phase, toy.specimen.outcome, toy.safe) == (Phase.DONE, outcome, True)


def test_a_guard_that_could_not_be_watched_during_a_hold_needs_a_confirmation():
    toy = Toy().run_to_cycle(2000)
    toy.faults.add("no-load")
    toy.run(phase_is(Phase.HOLDING), at_most_s=0.2).faults.add("no-interlock")
    assert "guard could not be watched" in toy.run(at_most_s=0.2).trial.recovery.halt.reason


def test_a_fault_that_passed_is_forgotten_however_short_the_segments():
    toy = Toy(limits={"segment_cycles": 200, "retry_for_s": 30})
    for cycle in (1100, 5100):
        toy.run_to_cycle(cycle).faults.add("no-load")
        toy.run(phase_is(Phase.HOLDING), at_most_s=0.2).faults.clear()
    assert toy.run().specimen.outcome == "runout"


def test_a_specimen_damaged_in_the_grips_is_never_loaded():
    toy = Toy().run(phase_is(Phase.GRIPPING_OTHER_END))
    toy.faults.add("squeezed")
    toy.tick()
    toy.faults.clear()
    assert "compression" in live(toy.trial, toy.seen).prompt.text
    assert toy.run().specimen.outcome == "undecided" and ToInterlock.ARM not in toy.commands


def test_a_load_put_on_by_hand_during_a_pause_is_not_taken_over():
    toy = Toy(interlock=False).run_to_cycle(2000)
    toy.tick(Pause(), 0.2)
    toy.run().level_kn = 0.3
    before = len(toy.commands)
    toy.tick(Stop())
    assert toy.run().trial.phase is Phase.UNSAFE
    assert ToController.ENTER_FORCE_CONTROL not in toy.commands[before:]


@pytest.mark.parametrize("interlock", [True, False])
def test_after_a_kill_only_cycles_that_carried_load_count(interlock):
    toy = killed(Toy(interlock=interlock).run_to_cycle(2000), dead_s=30)
    assert toy.counter > 2700
    assert toy.specimen.cycles <= toy.carried <= toy.specimen.cycles + toy.specimen.uncertain_cycles
    assert toy.specimen.cycles == pytest.approx(toy.carried, abs=30)
    toy.run(phase_is(Phase.AWAITING_RESUME))
    assert toy.safe
    assert toy.run().specimen.outcome == "runout"
    assert sum(isinstance(entry, e.Referenced) for entry in toy.entries) == 1


def test_uncertain_cycles_that_could_change_the_verdict_make_it_undecided():
    assert killed(Toy(life=9950).run_to_cycle(2000), 30).run().specimen.outcome == "undecided"
    assert killed(Toy(life=9000).run_to_cycle(2000), 30).run().specimen.outcome == "failure"


def test_a_specimen_that_parted_around_a_kill_is_not_loaded_again():
    toy = Toy().run_to_cycle(2000)
    toy.faults.add("parted")
    before = len(killed(toy, 30).commands)
    assert toy.run().specimen.outcome == "failure"
    assert ToInterlock.ARM not in toy.commands[before:]


def test_a_kill_between_the_intent_and_the_sine_costs_no_certainty():
    toy = Toy(interlock=False).run(lambda toy: toy.trial.drive.open_segment is not None)
    assert (killed(toy, 30).specimen.cycles, toy.specimen.uncertain_cycles) == (0, 0)


def test_another_specimen_is_not_resumed():
    toy = killed(Toy().run_to_cycle(2000), 30)
    toy.faults.add("swapped")
    before = len(toy.commands)
    toy.run()
    assert "not specimen S001" in toy.trial.recovery.halt.reason
    assert ToController.ENTER_FORCE_CONTROL not in toy.commands[before:]


def test_a_host_that_hung_does_not_load_again():
    toy = Toy().run_to_cycle(2000)
    toy.observe(3.0, ages_s=3.0)
    toy.run()
    assert "watchdog expired" in toy.trial.recovery.halt.reason and not toy.oil


@pytest.mark.parametrize("gain", [0.97, 1.03])
def test_the_trim_finds_the_amplitude_from_below(gain):
    toy = Toy(trim_percent=5)
    toy.gain = gain
    toy.run()
    last = toy.specimen.segments[-1]
    assert last.peak_kn - last.trough_kn == pytest.approx(0.9, rel=0.005)
    assert toy.highest_kn < 1.002


def test_the_trim_does_not_follow_a_drifted_cell():
    toy = Toy(trim_percent=5)
    toy.cell_gain = 0.97
    toy.run()
    assert toy.highest_kn <= 1.0001
    disagreement, frozen = toy.campaign.events[:2]
    assert "one of them is wrong" in disagreement.text and "trim is frozen" in frozen.text


@pytest.mark.parametrize(("gain", "flagged"), [(0.995, False), (0.98, True)])
def test_a_load_out_of_tolerance_is_flagged(gain, flagged):
    toy = Toy()
    toy.gain = gain
    assert toy.run().specimen.out_of_tolerance is flagged


def test_a_load_far_below_the_command_stops_the_test():
    toy = Toy()
    toy.gain = 0.8
    assert "not 0.100 to 1.000 kN" in toy.run().trial.recovery.halt.reason


def test_frames_keep_to_their_budget_but_a_verdict_keeps_its_own():
    toy = Toy(life=7000, budget=4000).run()
    assert sum(map(len, toy.files.values())) <= 4000 + 1003
    assert [entry for entry in toy.entries if isinstance(entry, e.Inspected)][-1].frames
