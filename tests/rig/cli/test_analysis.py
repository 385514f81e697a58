import json
import re

import numpy as np
import pytest
from openpyxl import Workbook
from pytest import approx

from tests.support import EXAMPLES, written

STAIRCASE, ADAPTIVE, SN, PROBIT = (
    EXAMPLES / "results" / f"{name}.csv"
    for name in ("staircase", "adaptive", "sn", "clifton_probit")
)
GUESS = ("--start", 0.756, "--step", 0.027)


@pytest.fixture
def table(tmp_path):
    def write(text, name="results.csv"):
        return written(tmp_path / name, text)

    return write


def test_cliftons_five_staircases_in_one_call(answers, shared_data):
    names = ["1_weld", "2_welds", "4_welds", "8_welds", "16_welds"]
    found = answers("analyze", *(shared_data / "thesis" / f"staircase_{n}.csv" for n in names))
    assert [a["mean"] for a in found] == approx([0.6795, 1.359, 2.8458, 5.5107, 11.0643], abs=5e-5)
    assert [a["sd"] for a in found] == approx([0.0183, 0.0328, 0.0593, 0.0731, 0.1487], abs=5e-5)
    assert all(a["design_load"] < a["mean_interval"][0] < a["mean"] for a in found)


@pytest.mark.parametrize(
    ("arguments", "shown"),
    [
        ((PROBIT, "--method", "probit-ls"), "0.6640"),
        ((STAIRCASE,), "Classical: Dixon-Mood"),
        ((ADAPTIVE, "--method", "adaptive", "--target-cycles", "1e6"), "survive 1,000,000 cycles"),
        ((SN, "--method", "sn", "--distribution", "weibull"), "weibull lives"),
    ],
)
def test_what_a_person_reads(rig, tmp_path, arguments, shown):
    assert shown in rig("analyze", *arguments, "--report", tmp_path / "report.html").stdout
    assert "<html" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_lead_in_counts_unless_asked(answers, table):
    rows = ["12,x,yes", "10,o,yes", "11,x,no", "10,x,no", "9,o,no", "10,o,no"]
    marked = table("\n".join(["load,outcome,lead_in", *rows]))
    plain = table("\n".join(["load,outcome,note", *rows]), "plain.csv")
    assert [a["specimens"] for a in answers("analyze", marked, plain)] == [6, 6]
    skipped = answers("analyze", marked, plain, "--skip-lead-in")
    assert [(a["specimens"], a["mean"]) for a in skipped] == [(4, 10), (5, 10)]


def test_unknowns_are_null(answers, table):
    path = table("load,outcome,cycles\n1,failure,5\n")
    assert answers("analyze", path)[0]["mean"] is None
    assert answers("analyze", path, "--method", "sn")[0]["slope"] is None


def test_next(answers, table):
    empty, one = (
        table("load,outcome,cycles\n", "a.csv"),
        table("load,outcome\n0.756,x\n0.729,invalid\n"),
    )
    assert [a["load"] for a in answers("next", empty, one, *GUESS)] == [0.756, 0.729]
    assert answers("next", one, *GUESS, "--coarse-steps", 2)[0]["load"] == 0.702
    assert answers("next", empty, "--method", "adaptive", *GUESS)[0]["load"] == 0.756
    neyer = ("--method", "neyer", "--mean-min", 0.6, "--mean-max", 1.4, "--sd-guess", 0.1)
    assert answers("next", empty, *neyer)[0]["load"] == 1
    adaptive = ("--method", "adaptive", "--target-cycles", "1,000,000", *GUESS)
    assert 0.62 < answers("next", ADAPTIVE, *adaptive)[0]["load"] < 0.71
    (done,) = answers("next", ADAPTIVE, *adaptive, "--precision", 0.02)
    assert (done["load"], done["stop_reason"]) == (None, "the mean is known to ± 0.02 kN")


def test_predict_and_its_inverse(answers):
    (joint,) = answers("predict", "--mean", 0.664, "--sd", 0.02, "--welds", 16)
    per_weld = joint["mean_per_weld"], joint["sd_per_weld"]
    assert per_weld == approx((0.664 - 1.7235 * 0.02, 0.5759 * 0.02), abs=2e-6)
    (weld,) = answers(
        "predict", "--mean", per_weld[0], "--sd", per_weld[1], "--welds", 16, "--inverse"
    )
    assert (weld["single_weld_mean"], weld["single_weld_sd"]) == approx((0.664, 0.02))
    (uneven,) = answers("predict", "--mean", 1, "--sd", 0.01, "--welds", 2, "--shares", "3,1")
    assert (uneven["mean"], uneven["sd"]) == approx((1 / 0.75, 0.01 / 0.75))


def test_preview_chains_cliftons_programme(answers, table):
    plan = (EXAMPLES / "clifton_programme.toml").read_text(encoding="utf-8")
    short = table("stock = 20\n" + re.sub(r"specimens = \d+", "specimens = 5", plan), "plan.toml")
    (preview,) = answers("preview", short, "--runs", 2, "--mean-kn", 0.664, "--sd-kn", 0.02)
    means = [stage["mean"] for stage in preview["stages"]]
    assert means == approx([0.664, 0.664, 1.306, 2.576, 5.090, 10.072], abs=1e-3)
    assert [len(stage["schedules"]) for stage in preview["stages"]] == [4] * 6
    assert preview["warnings"] == ["The plan needs 30 specimens, and the stock is 20."]
    # Most tests outlast the working day, so five take about a week.
    assert 6 * 4 <= preview["days"] <= 6 * 7


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("analyze", STAIRCASE, "missing.csv"), "missing.csv"),
        (("analyze", STAIRCASE, "--method", "adaptive"), "--target-cycles"),
        (("analyze", PROBIT, "--method", "sn"), "'cycles' column"),
        (("analyze", STAIRCASE, "--survival", "nan"), "--survival"),
        (("analyze", STAIRCASE, "--report", STAIRCASE), "must end in .html"),
        (("next", STAIRCASE, "--start", 1), "needs --step"),
        (("next", STAIRCASE, "--start", "-1", "--step", 1), "--start"),
        (("next", STAIRCASE, *GUESS, "--sd-guess", 1), "is for --method neyer"),
        (("next", PROBIT, *GUESS), "not counts"),
        (("predict", "--mean", "1.0,2.0", "--sd", 0.1, "--welds", 3), "2 values for 3"),
        (("predict", "--mean", "3,5", "--sd", 0.1, "--welds", 2), "decimal comma"),
        (("predict", "--mean", 1, "--sd", 5, "--welds", 16), "no load"),
        (("preview", EXAMPLES / "adaptive.toml", "--hours", "always"), "--hours"),
    ],
)
def test_bad_input_exits_2_with_its_cause(rig, arguments, cause):
    finished = rig(*arguments)
    assert (finished.returncode, finished.stdout) == (2, "")
    assert cause in finished.stderr


def test_neyers_lowest_mean_may_be_zero(answers, table):
    bounds = ("--mean-min", 0, "--mean-max", 100, "--sd-guess", 5)
    files = table("load,outcome\n", "none.csv"), table("load,outcome\n50,failure\n")
    assert [a["load"] for a in answers("next", *files, "--method", "neyer", *bounds)] == [50, 25]


LIVES = [(3.0, 110_000), (3.0, 150_000), (2.5, 300_000), (2.5, 420_000), (2.0, 1_100_000)]


def lives_file(path, lives):
    return written(path, "load,cycles\n" + "".join(f"{load},{life}\n" for load, life in lives))


def test_a_sheet_that_lacks_one_column_is_not_passed_over_in_silence(rig, tmp_path):
    book = Workbook()
    book.active.title = "Steps"
    for row in [("Load amplitude (kN)", "Cycles", "Result"), (2, 500, "x"), (1.9, 900, "o")]:
        book.active.append(row)
    lives = book.create_sheet("Lives")
    for row in [("Load (kN)", "Cycles"), *LIVES]:
        lives.append(row)
    book.save(path := tmp_path / "both.xlsx")
    assert "choose with --sheet" in rig("analyze", path, "--method", "sn").stderr
    found = json.loads(rig("analyze", path, "--sheet", "steps", "--json").stdout)
    assert (found["sheet"], found["load_column"]) == ("Steps", "Load amplitude (kN)")


@pytest.mark.parametrize(("target", "runouts"), [(1e6, None), (2e6, 2), (5e6, None)])
def test_the_design_life_does_not_decide_which_specimens_broke(rig, tmp_path, target, runouts):
    path = lives_file(tmp_path / "a.csv", [*LIVES, (1.6, 2_000_000), (1.5, 2_000_000)])
    ran = rig("analyze", path, "--method", "sn", "--target-cycles", target, "--json")
    if runouts is None:
        assert ran.returncode == 2 and "no telling whether" in ran.stderr
    else:
        assert json.loads(ran.stdout)["runouts"] == runouts


def test_an_sn_curve_gives_the_median_strength_and_owns_up_to_extrapolating(rig, tmp_path):
    path = lives_file(tmp_path / "a.csv", LIVES)
    slope, intercept = np.polyfit(*np.log(LIVES).T, 1)
    for target in (2e6, 1e9):
        ran = rig("analyze", path, "--method", "sn", "--target-cycles", target, "--json")
        found = json.loads(ran.stdout)
        assert found["mean"] == pytest.approx(np.exp((np.log(target) - intercept) / slope))
        assert found["mean_interval"][0] < found["mean"] < found["mean_interval"][1]
        assert any("extrapolated" in text for text in found["warnings"]) == (target == 1e9)


def test_mixed_materials_are_pointed_out(rig, tmp_path):
    path = written(tmp_path / "a.csv", "load,outcome,Material\n2,failure,DC04\n1.9,runout,DP600\n")
    assert '--where "Material=DC04"' in rig("analyze", path).stdout
    assert "--where" not in rig("analyze", path, "--where", "Material=DC04").stdout


@pytest.mark.parametrize(("order", "warned"), [((0, 1, 2, 3), False), ((1, 3, 0, 2), True)])
def test_next_warns_of_rows_sorted_by_load(rig, tmp_path, order, warned):
    rows = ["2.0,failure", "1.9,runout", "2.0,failure", "1.9,runout"]
    path = written(tmp_path / "a.csv", "\n".join(["load,outcome", *(rows[at] for at in order)]))
    assert ("test order" in rig("next", path, "--step", 0.1).stdout) == warned


def test_preview_times_set_levels_at_their_own_frequencies(answers):
    (preview,) = answers("preview", EXAMPLES / "load_life.toml", "--runs", 2, "--sd-kn", 1e-6)
    fixed, chosen = preview["stages"][0]["schedules"]
    levels = {1.8: 10, 1.44: 20, 1.17: 30, 0.9: 40, 0.72: 40}
    hours = sum(3 * 1e7 * (0.72 / load) ** 5 / hertz / 3600 for load, hertz in levels.items())
    assert (fixed["specimens"], fixed["machine_hours"]) == (15, approx(hours, rel=1e-3))
    assert chosen["chooses_levels"]


def test_preview_says_what_is_wrong_with_one_survival(rig, table):
    plan = (EXAMPLES / "adaptive.toml").read_text(encoding="utf-8")
    plan = plan.replace('method = "adaptive"', 'method = "probit"\nsurvival_percent = [50]')
    assert re.search("survival_percent: .*at least 2", rig("preview", table(plan, "p.toml")).stderr)
