"""A verdict claims only what was sensed."""

from itertools import pairwise

import pytest

from drivers.protocols import Sine
from rig.record import entries as e
from rig.trial.messages import Look, ToController
from rig.trial.phases import Phase
from tests.rig.campaign.plans import JOINT, SCHEDULE
from tests.rig.trial.toy import Toy, killed

BY_STIFFNESS = {"joint": {"welds": 2, "criterion": "stiffness"}}
BY_STIFFNESS |= {"limits": {"stiffness_loss_percent": 25}, "faces": ()}
BY_SEPARATION = {"joint": {"welds": 2, "criterion": "separation"}, "faces": ()}


def strike(toy, *faults, ticks=1):
    toy.faults |= set(faults)
    for _ in range(ticks):
        toy.tick(at_most_s=0.2)
    toy.faults -= set(faults)
    toy.tick(at_most_s=0.2)
    return toy


def reason(toy):
    return toy.specimen.verdicts[0].reason


def test_stiffness_needs_no_camera_and_names_what_it_measured():
    toy = Toy(life=7000, **BY_STIFFNESS).run()
    assert toy.specimen.failure_cycle == pytest.approx(7000, abs=20)
    assert (toy.specimen.broke.criterion, toy.specimen.broke.threshold) == ("stiffness", 25)
    assert "25 % of its stiffness" in reason(toy) and "crack" not in reason(toy)
    assert not any(isinstance(command, Look) for command in toy.commands)


def test_the_record_is_dense_at_the_start_and_where_the_stiffness_changes():
    rows = Toy(life=7000, **BY_STIFFNESS).run().recorded(e.LoadMeasured)
    assert sum(row.cycle < 300 for row in rows) >= 8
    losses = [row.loss_percent for row in rows]
    assert max(after - before for before, after in pairwise(losses)) < 6
    assert rows[0].loop and sum(bool(row.loop) for row in rows) < len(rows) / 4


@pytest.mark.parametrize("criterion", ["stiffness", "separation", "stroke"])
@pytest.mark.parametrize(
    ("fault", "outcome"), [("parted", "failure"), ("slipped", "undecided"), ("no-oil", None)]
)
def test_without_cameras_only_a_parting_is_a_failure(criterion, fault, outcome):
    toy = Toy(joint={"welds": 4, "criterion": criterion}, faces=()).run_to_cycle(2000)
    toy.faults.add(fault)
    assert toy.run(at_most_s=0.2).specimen.outcome == outcome


def test_a_specimen_that_snapped_unseen_is_not_said_to_have_grown_a_crack():
    toy = Toy().run_to_cycle(2000)
    toy.faults.add("parted")
    assert "gave way" in reason(toy.run()) and "there was no crack" in reason(toy)


def test_the_first_criterion_that_is_met_is_named():
    joint, limits = JOINT | {"criterion": ["crack", "stiffness"]}, {"stiffness_loss_percent": 10}
    toy = Toy(life=7000, joint=joint, limits=limits).run()
    # A loss of 10 % is a crack of 60 / 9 mm, which the toy's law reaches at this cycle.
    assert toy.specimen.failure_cycle == pytest.approx(7000 * (0.6 + 0.4 / 3**0.5), abs=30)
    assert toy.specimen.broke.criterion == "stiffness"


@pytest.mark.parametrize("fault", ["no-camera", "hidden", "fibre"])
def test_cameras_that_are_only_evidence_never_hold_a_test(fault):
    toy = Toy(joint=JOINT | {"criterion": "separation"})
    toy.faults.add(fault)
    assert toy.run().specimen.outcome == "runout"
    assert not [event for event in toy.campaign.events if event.level == "interruption"]


def test_cameras_keep_a_picture_of_a_failure_by_another_criterion():
    toy = Toy(life=7000, **BY_STIFFNESS | {"faces": ("front",)}).run()
    last = toy.recorded(e.Inspected)[-1]
    assert last.frames and last.cycle >= toy.specimen.failure_cycle


@pytest.mark.parametrize(("cycle", "outcome"), [(6950, "failure"), (5500, "undecided")])
def test_giving_way_is_a_failure_only_when_a_crack_was_about_to_be_full_length(cycle, outcome):
    toy = Toy(life=7000).run_to_cycle(cycle)
    toy.faults.add("slipped")
    assert toy.run().specimen.outcome == outcome


@pytest.mark.parametrize("covered", [True, False])
def test_a_short_gap_is_recorded_and_does_not_cost_the_night(covered):
    toy = Toy()
    toy.peak_readings = covered
    strike(toy.run_to_cycle(2000), "no-load").run()
    (gap,) = toy.specimen.unseen
    assert (gap.covered, gap.seconds) == (covered, pytest.approx(0.2, abs=0.03))
    assert toy.specimen.outcome == "runout"
    assert ("overload then cannot be ruled out" in reason(toy)) != covered


def test_an_overload_inside_a_gap_is_shown_by_the_controller():
    toy = Toy()
    toy.peak_readings = True
    strike(toy.run_to_cycle(2000), "no-load", "overload").run()
    assert toy.specimen.outcome == "undecided" and "Overloaded: 1.4" in reason(toy)


def held_for_a_silent_load_cell(peak_readings):
    toy = Toy()
    toy.peak_readings = peak_readings
    toy.run_to_cycle(2000).faults.add("no-load")
    began_s = toy.now_s
    return toy.run(lambda toy: toy.now_s > began_s + 4, at_most_s=0.2), began_s


def test_an_overload_during_a_hold_is_shown_by_the_controller():
    toy, _ = held_for_a_silent_load_cell(peak_readings=True)
    toy.faults.add("shock")
    toy.tick(at_most_s=0.2)
    toy.faults.clear()
    assert toy.run().specimen.outcome == "undecided" and "Overloaded: 1.5" in reason(toy)


@pytest.mark.parametrize("lapse", [False, True])
def test_a_gap_that_outlasts_the_unloading_is_one_gap_of_its_whole_length(lapse):
    toy, began_s = held_for_a_silent_load_cell(peak_readings=True)
    toy.peak_readings = not lapse
    toy.tick(at_most_s=0.2)
    toy.peak_readings, whole_s = True, toy.now_s - began_s
    toy.faults.clear()
    toy.tick(at_most_s=0.2)
    gaps = toy.run().specimen.unseen
    assert sum(gap.gaps for gap in gaps) == 1
    assert sum(gap.seconds for gap in gaps) == pytest.approx(whole_s, abs=0.05)
    (told,) = [event.text for event in toy.campaign.events if "sent nothing" in event.text]
    assert f"for {whole_s:.2f} s" in told
    assert ("cover it" in told, "cannot be ruled out" in reason(toy)) == (not lapse, lapse)


@pytest.mark.parametrize(("wrong", "doubted"), [("cell_gain", True), ("gain", False)])
def test_a_cell_that_disagrees_with_the_controller_is_not_taken_for_a_strong_servo(wrong, doubted):
    toy = Toy()
    setattr(toy, wrong, 1.04)
    assert toy.run().specimen.out_of_tolerance
    assert ("achieved load is in doubt" in reason(toy)) == doubted


def test_a_gap_is_still_owned_to_after_a_kill():
    toy = strike(Toy().run_to_cycle(2000), "no-load").run_to_cycle(3000)
    assert "went unread once" in reason(killed(toy, 3).run())


@pytest.mark.parametrize(
    ("life", "enough", "outcome"),
    [(1e9, False, "undecided"), (1e9, True, "runout"), (7000, False, "failure")],
)
def test_an_unwatched_face_is_on_every_verdict(life, enough, outcome):
    toy = Toy(life=life, faces=("front",), joint=JOINT | {"one_face_is_enough": enough}).run()
    assert toy.specimen.outcome == outcome and "No camera watched the back" in reason(toy)
    warned = [event.cycle for event in toy.campaign.events if "back face" in event.text]
    assert warned == ([] if enough else [0])


@pytest.mark.parametrize(("life", "outcome"), [(9985, "undecided"), (10_050, "runout")])
def test_a_loss_that_would_pass_its_threshold_after_the_last_reading_is_no_runout(life, outcome):
    toy = Toy(life=life, **BY_STIFFNESS).run()
    assert toy.specimen.outcome == outcome
    assert ("fast enough to fail" in reason(toy)) == (outcome == "undecided")


def test_a_camera_that_is_lost_for_a_look_is_an_event_and_so_is_its_return():
    toy = Toy(faces=("front",), joint=JOINT | {"one_face_is_enough": True}).run_to_cycle(2000)
    toy.faults.add("no-camera")
    toy.run(lambda toy: toy.campaign.events).faults.clear()
    assert toy.run().specimen.outcome == "runout"
    assert [event.text for event in toy.campaign.events] == [
        "The front face cannot be seen. No picture.",
        "The front face is seen again.",
    ]


def test_every_hold_and_its_end_are_recorded():
    toy = Toy()
    for cycle in (2000, 2060):
        toy.run_to_cycle(cycle).faults.add("no-load")
        toy.run(lambda toy: toy.trial.phase is Phase.HOLDING, at_most_s=0.2).faults.clear()
        toy.run(lambda toy: toy.trial.drive.steady, at_most_s=0.2)
    toy.run()
    told = [event.text[:9] for event in toy.campaign.events if "sent nothing" not in event.text]
    assert told == ["Holding: ", "The fault"] * 2


def test_with_no_interlock_and_no_load_cell_a_slipped_specimen_is_still_unloaded():
    toy = Toy(interlock=False).run_to_cycle(2000)
    toy.faults.add("no-load")
    toy.run(lambda toy: toy.trial.phase is Phase.SECURING, at_most_s=0.2).faults.add("slipped")
    before = len(toy.commands)
    assert toy.run(at_most_s=0.2).safe and toy.specimen.outcome == "undecided"
    assert ToController.ENTER_FORCE_CONTROL in toy.commands[before:]


def test_halves_that_press_on_each_other_are_never_taken_back_into_force_control():
    toy = Toy(interlock=False, load_ratio=-1, **BY_SEPARATION).run_to_cycle(2000)
    toy.faults |= {"parted", "squeezed"}
    before = len(toy.commands)
    assert toy.run(at_most_s=0.2).trial.phase is Phase.UNSAFE
    assert ToController.ENTER_FORCE_CONTROL not in toy.commands[before:]


def test_a_counter_that_moved_while_the_record_did_not_makes_the_count_unknown():
    toy = Toy(life=9000).run_to_cycle(3000)
    killed(toy, 2).run(lambda toy: toy.trial.phase is Phase.AWAITING_RESUME)
    toy.specimen.segments[-1] = toy.specimen.segments[-1].model_copy(
        update={"controller_cycles": toy.counter}
    )
    toy.counter, toy.carried = 1500, toy.carried + 1500
    toy.start()
    assert toy.run().specimen.outcome == "undecided"
    assert "record_behind" in [event.cause for event in toy.campaign.events]


@pytest.mark.parametrize(("fault", "outcome"), [(None, "runout"), ("parted", "failure")])
def test_a_fully_reversed_load_is_neither_lost_nor_a_compression(fault, outcome):
    toy = Toy(load_ratio=-1, **BY_SEPARATION).run_to_cycle(2000)
    toy.faults.add(fault)
    assert toy.run().specimen.outcome == outcome
    assert toy.specimen.achieved_kn == pytest.approx((0.45, -0.45), abs=1e-3)


def test_a_programme_is_repeated_and_counted_by_block():
    blocks = [
        {"range_percent": 100, "cycles": 1000},
        {"range_percent": 50, "cycles": 3000, "load_ratio": -1},
    ]
    stage = {"joint": BY_SEPARATION["joint"], "schedule": SCHEDULE, "blocks": blocks}
    toy = Toy(stages=[stage], faces=()).run()
    counted = [(segment.block, segment.cycles) for segment in toy.specimen.segments]
    assert counted == [(0, 1000), (1, 3000), (0, 1000), (1, 3000), (0, 1000), (1, 1000)]
    sines = [each for each in toy.commands if isinstance(each, Sine) and each.cycles > 5]
    waves = [load_kn for each in sines[:2] for load_kn in (each.mean_kn, each.amplitude_kn)]
    assert waves == pytest.approx([0.55, 0.45, 0.0, 0.225])
    assert toy.specimen.outcome == "runout" and not toy.specimen.out_of_tolerance
    assert toy.specimen.achieved_kn == pytest.approx((1.0, 0.1), abs=1e-3)


@pytest.mark.parametrize("interlock", [True, False])
@pytest.mark.parametrize(("parted", "outcome"), [(True, "failure"), (False, "undecided")])
def test_the_recoil_of_a_fracture_is_no_compression(parted, outcome, interlock):
    toy = Toy(interlock=interlock, **BY_SEPARATION).run_to_cycle(2000)
    toy.faults |= {"parted"} if parted else set()
    strike(toy, "squeezed").run()
    assert (toy.specimen.outcome, toy.trial.phase, toy.safe) == (outcome, Phase.DONE, True)
    assert ("compression" in reason(toy)) != parted


def test_a_line_in_doubt_is_looked_at_more_often():
    sound, doubted = Toy(), Toy()
    doubted.faults.add("doubt")
    late = [
        sum(look.cycle > 5_000 for look in toy.run().recorded(e.Inspected))
        for toy in (sound, doubted)
    ]
    assert late[1] > 3 * late[0]
    assert (sound.specimen.outcome, doubted.specimen.outcome) == ("runout", "undecided")
