"""`rig analyze` on several campaigns and tables at once."""

import pytest
from pytest import approx

from rig import import_recordings
from rig.record import entries as e
from rig.record.reader import record_hash
from rig.report.export import export_campaign
from tests.rig.report.records import Record, stage
from tests.rig.report.test_campaign import text_of
from tests.support import EXAMPLES

BY = ("--by", "material", "--method", "sn")
LIVES = {4: (30_000, 33_000), 3: (95_000, 104_000), 2: (480_000, 530_000)}


def steel(folder, material, strength=1.0, **plan):
    """The same lives at `strength` times the loads, so that this is the ratio at every life."""
    record = Record(folder, material=material, **plan)
    return broken(record, strength)


def broken(record, strength):
    for load_kn, lives in LIVES.items():
        for life in lives:
            record.specimen(strength * load_kn, "failure", broke_at=life, looks=0)
    return record


def table(path, unit="kN", **strengths):
    rows = [
        f"{name},{strength * load},failure,{life}"
        for name, strength in strengths.items()
        for load, lives in LIVES.items()
        for life in lives
    ]
    path.write_text("\n".join([f"Material,Load ({unit}),Outcome,Cycles", *rows]), encoding="utf-8")
    return path


@pytest.fixture(scope="module")
def a(tmp_path_factory):
    record = steel(tmp_path_factory.mktemp("a"), "Soft")
    record.specimen(4, "failure", broke_at=900, looks=0)
    record.add(e.Verdict(specimen=7, outcome="invalid", by="Day shift", reason="A <grip> broke."))
    record.add(
        e.Verdict(specimen=1, outcome="failure", failure_cycle=30_000, by="Lab", reason="Seen.")
    )
    export_campaign(record.save(), formats=["csv"])
    return record.folder


@pytest.fixture(scope="module")
def b(tmp_path_factory):
    export_campaign(
        folder := steel(tmp_path_factory.mktemp("b"), "Hard", 1.25).save(), None, ["csv"]
    )
    return folder


def test_campaigns_their_exports_and_tables_give_one_comparison(answers, a, b, tmp_path):
    exports = [each / "export/results.csv" for each in (a, b)]
    for inputs in ([a, b], exports, [a, exports[1]], [a, table(tmp_path / "t.csv", Hard=1.25)]):
        (found,) = answers("analyze", *inputs, *BY)
        assert [(x["name"], x["specimens"]) for x in found["groups"]] == [("Soft", 6), ("Hard", 6)]
        assert found["ratios"][0]["ratio"] == approx(1.25, rel=1e-3)
        assert inputs is not exports or found["warnings"] == []


def test_inputs_stay_apart_unless_a_comparison_or_the_user_needs_them_together(
    answers, a, b, tmp_path
):
    assert len(answers("analyze", a, b, "--method", "sn")) == 2
    (mixed,) = answers("analyze", a, b, "--method", "sn", "--pool")
    assert "Results that differ in material are pooled: Soft, Hard." in mixed["warnings"]
    tables = table(tmp_path / "1.csv", A=1, B=2), table(tmp_path / "2.csv", a=1.01, b=2.01)
    assert len(answers("analyze", *tables, *BY)) == 2
    (pooled,) = answers("analyze", *tables, *BY, "--pool")
    assert [(x["name"], x["specimens"]) for x in pooled["groups"]] == [("A", 12), ("B", 12)]


def test_one_campaign_and_its_export_are_split_by_what_its_stages_state(answers, tmp_path):
    record = steel(tmp_path, "Soft", stages=[stage(), stage() | {"material": "Hard"}])
    export_campaign(broken(record.next_stage(), 1.25).save(), formats=["csv"])
    for source in (tmp_path, tmp_path / "export/results.csv"):
        for by in ("material", "stage"):
            (found,) = answers("analyze", source, "--by", by, "--method", "sn")
            assert found["ratios"][0]["ratio"] == approx(1.25, rel=1e-3)
            assert not any("mix" in warning for warning in found["warnings"])
        (hard,) = answers("analyze", source, "--where", "material=hard", "--method", "sn")
        assert hard["mean"] == approx(found["groups"][1]["mean"])


def test_what_cannot_be_pooled_is_refused(rig, a, b, tmp_path):
    longer = steel(tmp_path / "longer", "Hard", 2, target_cycles=2_000_000).save()
    for arguments, cause in (
        ((a, b, a / "export/results.csv", *BY), "give only one of them"),
        ((a, table(tmp_path / "newtons.csv", "N", Hard=1250), *BY), "mix N and kN"),
        ((a, longer, *BY), "give --target-cycles"),
        ((a, b, "--by", "lot"), "states no lot"),
        ((a, b, "--by", "colour"), "only stage, campaign, material"),
    ):
        assert cause in rig("analyze", *arguments).stderr


def test_unlike_tests_are_compared_with_a_warning(answers, a, tmp_path):
    other = steel(tmp_path, "Hard", 1.25, load_ratio=0.5, stages=[stage(4, 81.0)]).save()
    warnings = " ".join(answers("analyze", a, other, *BY)[0]["warnings"])
    assert "load ratios differ" in warnings and "numbers of welds differ" in warnings


def test_the_page_names_its_sources_and_exclusions_and_can_be_signed(rig, a, b, tmp_path):
    shown = rig("analyze", a, b, *BY, "--report", page := tmp_path / "page.html").stdout
    assert "Strength at 100,000 cycles" in shown and shown.count("Hard is 25 % stronger") == 2
    assert "Left out, as invalid: S07 (by Day shift)." in shown
    for words in (
        "Fatigue strength by material: Soft, Hard",
        *(record_hash(each)[1] for each in (a, b)),
        "S07 invalid A <grip> broke. Day shift",
        "failure, broke at 30,000 Seen. (Lab)",
        "Approver: name, signature and date",
        "SIMULATED",
    ):
        assert words in text_of(page)


def test_an_undecided_specimen_keeps_the_page_a_draft(rig, tmp_path):
    folder = steel(tmp_path / "c", "Soft").specimen(2, "undecided", looks=0).save()
    page = tmp_path / "page.html"
    rig("analyze", folder, "--method", "sn", "--report", page, "--title", "Door sills")
    text = text_of(page)
    assert "DRAFT" in text and "Door sills" in text and "signature" not in text


def test_imports_that_are_read_at_one_loss_have_the_same_criterion(answers, tmp_path):
    recordings = sorted((EXAMPLES / "recordings").glob("*.csv"))
    one, other = tmp_path / "one", tmp_path / "other"
    import_recordings(recordings[:3], one, 2_000_000, material="One")
    import_recordings(recordings[2:5], other, 2_000_000, material="Two", stiffness_loss_percent=10)
    for again, differ in (((), True), (("--stiffness-loss-percent", 25), False)):
        (answer,) = answers("analyze", one, other, *BY, *again)
        assert any("failure criteria differ" in each for each in answer["warnings"]) == differ


def test_imports_are_compared_at_another_loss_of_stiffness(answers, tmp_path):
    recordings = sorted((EXAMPLES / "recordings").glob("*.csv"))
    one, other = tmp_path / "one", tmp_path / "other"
    import_recordings(recordings[:3], one, 2_000_000, material="One")
    import_recordings(recordings[2:5], other, 2_000_000, material="Other", extra_stroke_mm=5)
    (parted,) = answers("analyze", one, other, *BY)
    (softened,) = answers("analyze", one, other, *BY, "--stiffness-loss-percent", 25)
    (unlike,) = [each for each in parted["warnings"] if "failure criteria differ" in each]
    assert "--stiffness-loss-percent" in unlike
    # The examples have lost 25 % at 0.9062 of their lives.
    shift = softened["groups"][0]["intercept_log10"] - parted["groups"][0]["intercept_log10"]
    assert 10**shift == approx(0.9062, rel=0.03)
