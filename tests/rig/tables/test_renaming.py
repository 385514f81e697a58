"""Whatever its columns are called, a table gives its own answer or speaks of the renamed column."""

import string

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from rig.errors import InputError
from rig.tables.recordings.block import CYCLE, LOAD, STROKE
from rig.tables.recordings.options import Reading
from rig.tables.recordings.recording import read_recording
from rig.tables.results import read_results
from rig.welds.files.weld_tests import read_weld_tests

LOADS = "400 400 360 360 320 320 290 290"
LIVES = "92000 131000 240000 1305000 610000 2000000 1700000 2000000"
WORDS = "failure failure failure failure failure runout failure runout"
TESTS = {"load": LOADS, "cycles": LIVES, "outcome": WORDS}
WELDS = {"d_mm": "5 " * 8, "cycles": LIVES, "outcome": WORDS, "load_ratio": "0.1 " * 8}
RESULT_TABLES = [
    TESTS | {"count": "1 1 2 1 1 3 1 9", "Invalid": "_ _ x _ _ _ _ _"},
    TESTS | {"valid": "1 1 1 0 1 1 1 1", "specimen": "A B C D E F G H", "unit": "kN " * 8},
    TESTS | {"target_cycles": "1e6 " * 8, "lead_in": "yes yes no no no no no no"},
    TESTS | {"load": "400 400 360 360 320 320 380 290", "ID": "A B C D E F F G"},
    TESTS | {"max load": "444 444 400 400 356 356 322 322", "N": "1 2 3 4 5 6 7 8"},
    {"load": LOADS, "kilocycles": "92 131 240 1305 610 2000 1700 2000", "outcome": WORDS},
    {"load": LOADS, "cycles": LIVES, "broken": "1 1 1 1 1 0 1 0"},
    {"load": LOADS, "cycles": LIVES, "runout": "_ _ _ _ _ x _ x", "Bruch": "x x x x x _ x _"},
    {"load": "1 2 3", "tested": "10 8 10", "survived": "9 4 1"},
    {"load": "1 2 3", "failures": "1 4 9", "runouts": "9 4 1"},
]
WELD_TABLES = [
    WELDS | {"t_mm": "1 " * 8, "load_range_kn": "4 4 3 3 2.5 2.5 2 2", "welds": "2 " * 8},
    WELDS | {"t1_mm": "1 " * 8, "t2_mm": "1.5 " * 8, "fx_n": LOADS, "my_nmm": LOADS},
    WELDS
    | {"thickness": "1 " * 8, "t2_mm": "2 " * 8, "load_range_kn": "4 4 3 3 2.5 2.5 2 2"}
    | {"coupon": "lap-shear coach-peel " * 4, "arm_mm": "_ 12 " * 4, "count": "1 2 1 1 " * 2},
]
SAMPLES = {
    "Time (s)": "0 0.1 0.2 0.3 0.4 0.5 0.6 0.7",
    "Cycle": "1 1 2 2 30 30 31 31",
    "Force (kN)": "9 1 " * 4,
    "Stroke (mm)": "0.5 0.1 " * 4,
}
PEAKS = {
    "Total Cycles": "101 102 103 110 120 130 140 150",
    "Load max (N)": "900 901 " * 4,
    "Load min (N)": "100 101 " * 4,
    "Position max (mm)": "0.5 0.6 " * 4,
    "Position min (mm)": "0.1 0.2 " * 4,
}
RECORDINGS = [
    SAMPLES,
    SAMPLES | {"Extension (mm)": "0.2 0.04 " * 4},
    {"Cycles" if name == "Cycle" else name: SAMPLES[name] for name in SAMPLES} | {"N": "1 " * 8},
    SAMPLES | {"Side (N)": "7 3 " * 4, "Force command (kN)": "10 1 " * 4},
    PEAKS,
    PEAKS | {"Elapsed Cycles": "1 2 3 10 20 30 40 50"},
]
NAMES = st.one_of(
    st.text(string.ascii_letters, min_size=4, max_size=10).map("q{}".format),
    st.sampled_from(["{} achieved", "Measured {}", "{} A", "{}_new", "Final {}"]),
    st.sampled_from(["Column 7", "Wert", "Počet", "試験", "Var2", "Unnamed: 3"]),
)


def judged_results(path, target_cycles):
    data = read_results(path, target_cycles=target_cycles)
    # With no target life, the lives are used only by methods that refuse to do without them.
    results = [
        (r.load, r.failed, r.lead_in, r.retest, data.target_cycles and r.cycles)
        for r in (data.judged() if data.has_outcomes else data).results
    ]
    return (results, data.layout), data.warnings


def weld_tests(path, _):
    tests = read_weld_tests(path)
    return tests.coupons, tests.warnings


def recorded_cycles(path, _):
    with read_recording(path, Reading()) as recording:
        sides = [side for cycles in recording.cycles() for side in (cycles.highs, cycles.lows)]
    return [side[:, [CYCLE, LOAD, STROKE]].tolist() for side in sides], recording.notes


def write(path, headers, table):
    cells = zip(*(column.split() for column in table.values()), strict=True)
    lines = [",".join(headers), *(",".join(row).replace("_", "") for row in cells)]
    path.write_text("\n".join(lines), encoding="utf-8")
    return path


@pytest.mark.parametrize(
    ("read", "tables"),
    [(judged_results, RESULT_TABLES), (weld_tests, WELD_TABLES), (recorded_cycles, RECORDINGS)],
)
@settings(
    max_examples=150, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
@given(data=st.data())
def test_renaming_never_changes_the_answer_in_silence(tmp_path, read, tables, data):
    table, target = data.draw(st.sampled_from(tables)), data.draw(st.sampled_from([None, 10**6]))
    clean, _ = read(write(tmp_path / "t.csv", table, table), target)
    assert clean
    renamed = data.draw(st.lists(st.sampled_from(list(table)), min_size=1, max_size=3, unique=True))
    names = {old: data.draw(NAMES).format(old) for old in renamed}
    if read is recorded_cycles and data.draw(st.booleans()):
        # A machine set to another language still writes its units.
        units = {old: "".join(old.partition(" (")[1:]) for old in names}
        names = {old: new.replace(units[old], "") + units[old] for old, new in names.items()}
    path = write(tmp_path / "t.csv", [names.get(old, old) for old in table], table)
    try:
        answer, warnings = read(path, target)
    except InputError as refusal:
        answer, warnings = None, [str(refusal)]
    assert answer == clean or any(name in text for text in warnings for name in names.values())
