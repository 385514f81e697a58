"""A verdict holds for the load that it names, and claims only what the log shows."""

import numpy as np
import pytest

from rig import InputError, import_recordings
from rig.campaign.read_again import read_again
from rig.record.reader import read_campaign

TARGET = 1000
PEAKS = "Cycle,Max load (kN),Min load (kN),Max stroke (mm),Min stroke (mm)"


def held(first, last, kn=10, every=1):
    return [(n, kn, kn / 10, kn / 20, kn / 200) for n in range(first, last + 1, every)]


def parted(cycle):
    return [(cycle, 0.02, -0.02, 5, 4.9)]


@pytest.fixture
def judged(tmp_path):
    def judge(rows, header=PEAKS, target=TARGET, **options):
        path = tmp_path / "log.csv"
        np.savetxt(path, rows, "%.5f", ",", header=header, comments="")
        return import_recordings([path], tmp_path / "out", target, **options)["specimens"][0]

    return judge


def told(specimen):
    return specimen["outcome"], specimen["load_range_kn"], specimen["cycles"]


@pytest.mark.parametrize("then_kn", [10.6, 15, 30, 7])
@pytest.mark.parametrize(("first", "outcome"), [(400, "undecided"), (1000, "runout")])
def test_a_changed_load_is_judged_at_the_first_alone(judged, first, outcome, then_kn):
    rows = held(1, first) + held(first + 1, 2000, then_kn, every=10) + parted(2001)
    specimen = judged(rows)
    assert told(specimen) == (outcome, 9, first)
    assert specimen["failure_cycle"] is None
    assert f"to a range of {0.9 * then_kn:.3g} kN" in specimen["warnings"][0]


def test_a_controller_that_falls_behind_has_not_changed_the_load(judged):
    specimen = judged(held(1, 840) + held(841, 899, 9.5) + parted(900))
    assert told(specimen) == ("failure", 9, 900)


@pytest.mark.parametrize(
    ("rows", "options", "outcome", "cycles"),
    [
        (held(1, 299) + held(300, 300, 11.5) + held(301, 1000), {}, "undecided", 299),
        (held(1, 299) + held(300, 300, 11.5) + parted(301), {}, "undecided", 299),
        (
            held(1, 299) + held(300, 300, 11.5) + parted(301),
            {"overload_percent": 20},
            "failure",
            301,
        ),
        (held(1, 1000) + held(1001, 1001, 11.5) + parted(1002), {}, "runout", 1000),
    ],
)
def test_nothing_after_an_overload_is_judged(judged, tmp_path, rows, options, outcome, cycles):
    specimen = judged(rows, **options)
    assert told(specimen) == (outcome, 9, cycles)
    assert any("Overloaded" in x for x in specimen["warnings"]) == (not options)
    assert read_campaign(tmp_path / "out").specimens[0].extremes.max_kn == 11.5


@pytest.mark.parametrize(
    ("cycle", "limits", "outcome"),
    [(100, {}, "undecided"), (100, {"compression_percent": 30}, "failure"), (300, {}, "failure")],
)
def test_compression_spoils_a_life_unless_it_is_the_recoil(judged, cycle, limits, outcome):
    rows = held(1, 300) + parted(301)
    rows[cycle - 1] = (cycle, 10, -2, 0.5, -0.1)
    assert judged(rows, limits=limits)["outcome"] == outcome


def test_an_overload_that_cannot_be_dated_spoils_every_reading_of_the_life(tmp_path):
    rows = (",".join(map(str, row)) for row in held(1, 300) + parted(301))
    (path := tmp_path / "log.csv").write_text(
        "\n".join([PEAKS, *rows, "Time (s),Load (kN)", "0,5", "1,15", "2,5", ""])
    )
    import_recordings([path], tmp_path / "out", TARGET)
    for percent in (None, 25):
        (specimen,) = read_again(tmp_path / "out", percent).specimens
        assert (specimen.outcome, specimen.failure_cycle) == ("undecided", None)
        assert "another block holds 15 kN" in specimen.verdicts[-1].reason


def idle(first, last):
    return [(n, 0, 0, 0, 0) for n in range(first, last + 1)]


def softer(first, last):
    return [(n, 10, 1, 1, 0.1) for n in range(first, last + 1)]


def test_a_life_with_many_unloaded_cycles_is_not_given(judged):
    specimen = judged(held(1, 200) + idle(201, 399) + held(400, 600) + parted(601))
    assert (specimen["outcome"], specimen["failure_cycle"]) == ("undecided", None)
    assert "199 cycles were not at its load" in specimen["reason"]


@pytest.mark.parametrize(
    ("rows", "outcome", "why"),
    [
        (held(1, 500) + softer(501, 600) + parted(601), "failure", "25 %"),
        (held(1, 200) + idle(201, 399) + softer(400, 600) + parted(601), "undecided", "199 cycles"),
        (held(1, 200) + idle(201, 399) + held(400, 600) + parted(601), "undecided", "199 cycles"),
        (held(1, 200) + idle(201, 399) + held(400, 1100) + parted(1101), "undecided", "cannot"),
        (held(1, 200) + idle(201, 399) + held(400, 1300) + parted(1301), "runout", "outlasted"),
        (held(400, 500) + softer(501, 600) + parted(601), "undecided", "went unseen"),
    ],
)
def test_reading_again_claims_no_more_than_an_import_would(judged, tmp_path, rows, outcome, why):
    judged(rows)
    (again,) = read_again(tmp_path / "out", 25).specimens
    (direct,) = import_recordings(
        [tmp_path / "log.csv"], tmp_path / "direct", TARGET, stiffness_loss_percent=25
    )["specimens"]
    assert again.outcome == direct["outcome"] == outcome
    assert again.failure_cycle == direct["failure_cycle"]
    assert why in again.verdicts[-1].reason


@pytest.mark.parametrize("criterion", ["stiffness", "stroke"])
@pytest.mark.parametrize("alive", [0, 300])
def test_a_dead_stroke_makes_no_runout(judged, criterion, alive):
    rows = held(1, alive) + [(n, 10, 1, 0.2, 0.2) for n in range(alive + 1, 1001)]
    specimen = judged(rows, criterion=criterion)
    assert told(specimen) == ("undecided", 9, 1000)
    assert ("after cycle 300" if alive else "never measured") in specimen["reason"]


def test_a_dead_stroke_shows_that_a_specimen_is_whole_but_not_how_stiff(judged, tmp_path):
    assert (
        judged(held(1, 300) + [(n, 10, 1, 0, 0) for n in range(301, 1001)])["outcome"] == "runout"
    )
    assert read_again(tmp_path / "out", 25).specimens[0].outcome == "undecided"


def test_a_trip_with_a_dead_stroke_is_no_break(judged):
    rows = held(1, 300) + [(n, 10, 1, 0, 0) for n in range(301, 400)] + [(400, 0, 0, 0, 0)]
    specimen = judged(rows)
    assert told(specimen) == ("undecided", 9, 400)
    assert "a break cannot be told from a stop" in specimen["reason"]


def wave(cycles):
    steps = np.arange(20 * cycles)
    load_kn = 5.5 - 4.5 * np.cos(2 * np.pi * steps / 20)
    return np.column_stack([steps // 20 + 1, load_kn, load_kn / 20])


def test_a_stroke_of_mere_noise_makes_no_runout(judged):
    rows = wave(110)
    rows[:, 2] = np.random.default_rng(1).normal(0, 0.005, len(rows))
    specimen = judged(rows, "Cycle,Load (kN),Stroke (mm)", 100, criterion="stiffness")
    assert specimen["outcome"] == "undecided"
    assert specimen["warnings"] == ["The stroke does not move with the load, so it was left out."]


@pytest.mark.parametrize(("rest", "outcome"), [(0, "failure"), (100, "undecided")])
def test_a_ram_that_moves_long_after_the_load_has_gone_shows_no_break(judged, rest, outcome):
    after = [(50, 0, mm) for mm in [0] * rest + list(range(1, 9))]
    assert judged([*wave(50), *after], "Cycle,Load (kN),Stroke (mm)")["outcome"] == outcome


def test_nor_does_it_in_a_log_of_peaks(judged):
    specimen = judged([*held(1, 300), (301, 0, 0, 0, 0), *parted(302)])
    assert specimen["outcome"] == "undecided"
    assert "well after the load had gone" in specimen["reason"]


def test_a_wide_gap_before_a_break_is_owned_to(judged):
    specimen = judged(held(1, 10) + held(100, 200, every=100) + parted(500))
    wide = "The log shows only that it failed between cycles 200 and 500."
    assert (specimen["outcome"], specimen["warnings"]) == ("failure", [wide])
    assert wide in specimen["reason"]


def test_a_sparse_log_is_measured_against_its_early_cycles_alone(judged):
    rows = [
        (n, 10, 1, 0.5 / (1 - n / 10_000), 0.05 / (1 - n / 10_000)) for n in range(1, 5002, 500)
    ]
    specimen = judged(rows, target=10_000, stiffness_loss_percent=25)
    assert specimen["failure_cycle"] == pytest.approx(2500, abs=3)


@pytest.mark.parametrize(
    ("criterion", "outcome"), [("separation", "runout"), ("stroke", "undecided")]
)
def test_a_log_that_begins_late_cannot_show_a_change(judged, criterion, outcome):
    assert judged(held(900, 1000), criterion=criterion)["outcome"] == outcome


def test_a_criterion_that_needs_cameras_is_refused(judged):
    with pytest.raises(InputError, match="separation, stiffness, stroke, but not 'crack'"):
        judged(held(1, 9), criterion="crack")
