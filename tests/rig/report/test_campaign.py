import base64
import hashlib
import re
import sqlite3
from contextlib import closing
from html import unescape

import pytest

from rig.campaign.control import submit
from rig.campaign.requests import GiveVerdict, NoteFindings
from rig.record import entries as e
from rig.record.database import RECORD_FILE
from rig.record.lock import own_campaign
from rig.record.reader import read_campaign
from rig.report.campaign import write_report
from tests.rig.report.records import BENCH, Record, jpeg, stage

SIGNED = ("--issue", "--customer", "Customer A", "--operator", "Op", "--approver", "Ap")


def text_of(path):
    html = re.sub(r"(?s)<style>.*?</style>", "", path.read_text(encoding="utf-8"))
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", html)).split())


def pictures(path, kind):
    found = re.findall(rf'src="data:image/{kind};base64,([^"]*)"', path.read_text("utf-8"))
    return [base64.b64decode(data) for data in found]


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    record = Record(tmp_path_factory.mktemp("report")).tested("xoxxoo")
    record.specimen(1.35, "failure", gain=1.39 / 1.35, name="<script>alert(1)</script>")
    record.specimen(1.314, "undecided")
    record.add(e.Event(level="interruption", text="The guard opened.", specimen=2, cycle=12_000))
    record.add(e.Event(level="info", text="The test went on.", specimen=2))
    folder = record.save("stopped")
    submit(folder, GiveVerdict(specimen=8, outcome="invalid", by="Op", reason="It slipped."))
    submit(folder, NoteFindings(specimen=1, by="Op", mode="eyebrow", crack_mm=20.6))
    submit(folder, NoteFindings(specimen=3, by="Op", mode="pull-out", photo=jpeg(9, (3000, 20))))
    return write_report(folder)


def test_the_result_comes_first(report):
    # The three runouts lie at 1.314, 1.278 and 1.314 kN; Dixon and Mood add half a step.
    text = text_of(report)
    assert "Mean strength 1.320 kN" in text
    order = ["Design load", "Test conditions", "Staircase chart", "Probit plot", "Load-life plot"]
    places = [text.index(words) for words in order]
    assert places == sorted(places)


@pytest.mark.parametrize(
    "words",
    [
        "DRAFT SIMULATED",
        "DP600, 1.2 mm",
        "Certificate C-1041",
        "±0.5 % by its certificate, ±0.007 kN on the mean",
        "S02 12,000 The guard opened.",
        ": The test went on.",
        "S08 invalid It slipped.",
        "S08 undecided Judged undecided. (the rig) invalid It slipped. (Op)",
        "Achieved 1.390 kN",
        "Load out of tolerance: <script>alert(1)</script>.",
        "Camera back, welds 2 to 1: cycle 1,000,000, under static load",
        "Ranges were off by 0.42 % on average (0.00 to 2.96 %)",
        "Mode: eyebrow. Crack 20.6 mm, camera 20.0 mm.",
        "mixed failure modes (eyebrow, pull-out)",
        "stopped, not finished, so the result is interim",
    ],
)
def test_it_tells_what_a_signer_must_know(report, words):
    assert words in text_of(report)


def test_a_stop_after_the_verdict_is_no_interruption(tmp_path):
    record = Record(tmp_path).tested("o", looks=0)
    for text, cause, cycle in [
        ("Stopped for lunch.", "stopped", 400_000),
        ("Stopped for the night.", "stopped", 1_000_000),
        ("The guard opened.", "guard_open", 1_000_000),
    ]:
        record.add(e.Event(level="interruption", text=text, cause=cause, specimen=1, cycle=cycle))
    text = text_of(write_report(record.save()))
    assert "2 interruptions" in text and "for lunch" in text and "for the night" not in text


def test_it_needs_no_other_file_and_runs_nothing(report):
    html = report.read_text(encoding="utf-8")
    assert "<script" not in html
    assert set(re.findall(r'(?:src|href)="(data:|#|[^"]*)', html)) == {"data:", "#"}
    assert len(pictures(report, r"svg\+xml")) == 3 + 8 * 2  # Each specimen's cracks and load.


def test_each_verdict_has_its_annotated_frames_and_photographs_are_scaled(report):
    found = pictures(report, "jpeg")
    assert found.count(jpeg(160)) == 8 * 2
    (photo,) = set(found) - {jpeg(160)}
    assert len(photo) < len(jpeg(9, (3000, 20)))


def test_a_lost_damaged_or_outside_frame_is_said_to_be_missing(tmp_path):
    (tmp_path / "private.jpg").write_bytes(jpeg(7))
    record = Record(tmp_path / "campaign").tested("x")
    folder = record.add(e.Findings(specimen=1, by="Op", photo="../private.jpg")).save()
    (folder / "specimens/0001/4-front-m.jpg").unlink()
    (folder / "specimens/0001/4-back-m.jpg").write_bytes(jpeg()[:200])
    report = write_report(folder)
    assert text_of(report).count("This picture is missing or damaged.") == 3
    assert not pictures(report, "jpeg")


def test_a_real_campaign_with_no_result_and_no_certificate(tmp_path):
    text = text_of(write_report(Record(tmp_path, bench={"calibration": None}).save("waiting")))
    assert "simulated" not in text.lower()
    assert "no estimate of the strength" in text
    assert "the load's uncertainty is unknown" in text


@pytest.mark.parametrize(
    ("calibration", "caution"),
    [
        (BENCH["calibration"] | {"expires": "2001-02-03"}, "expired on 2001-02-03: S01, S02."),
        (BENCH["calibration"] | {"verified_min_kn": 1.48}, "range, 1.48 to 25 kN: S02."),
        (None, "No certificate of the load cell is on record: S01, S02."),
    ],
)
def test_no_uncertainty_is_claimed_for_loads_outside_a_certificate(tmp_path, calibration, caution):
    record = Record(tmp_path, bench={"calibration": calibration}).tested("xo", looks=0)
    text = text_of(write_report(record.save()))
    assert caution in text[: text.index("Test conditions")]
    assert "kN on the mean" not in text


@pytest.mark.parametrize("outcome", ["invalid", "failure"])
def test_only_counted_specimens_put_a_caution_on_the_result(tmp_path, outcome):
    record = Record(tmp_path).tested("x", looks=0).specimen(1.35, outcome, looks=0, gain=1.1)
    for number, mode in ((1, "eyebrow"), (2, "pull-out")):
        record.add(e.Findings(specimen=number, by="Op", mode=mode))
    text = text_of(write_report(record.save()))
    for caution in ("mixed", "load out of tolerance"):
        assert (caution in text.lower()) == (outcome == "failure")


def test_a_crack_that_read_long_may_have_outlived_its_test(tmp_path):
    record = Record(tmp_path).specimen(1.35, "failure", broke_at=9000, looks=0)
    span = {"earliest_cycle": 8800, "latest_cycle": 9100}
    record.add(e.Broke(specimen=1, cycle=8950, **span, weld=1, face="front"))
    assert "Failed at 8,950 (8,800 to 9,100)" in text_of(write_report(record.save()))


def test_prediction_stands_beside_measurement_per_weld(tmp_path):
    stages = [stage(1, 20.0, start_kn=0.7, step_kn=0.04), stage(2, 41.0)]
    record = Record(tmp_path, stages=stages).tested("xoxo", looks=0, start_kn=0.7, step_kn=0.04)
    record.next_stage().tested("xoxo", looks=0, start_kn=1.4, step_kn=0.04)
    text = text_of(write_report(record.save()))
    assert "25 specimens planned, from 1.4 kN with a step of 0.04 kN, and 2 steps at a" in text
    assert re.search("criterion Within [^.]* reaches 19 mm.*from stage 2 [^.]* reaches 20 mm", text)
    # One weld has a mean of 0.68 and an SD of 0.53 steps. Clifton's m and d for two welds are
    # 0.545 and 0.842, which predict 0.6684 and 0.0179 kN.
    assert re.search(r"2 2 20\.50 0\.668\d 0\.6900 \+3\.2 % 0\.017\d", text)


def test_issuing_freezes_a_revision_until_the_record_changes(rig, tmp_path):
    folder = Record(tmp_path).tested("xo", looks=0).save()
    first = folder / "report-revision-1.html"
    assert rig("report", folder, *SIGNED).stdout.strip() == str(first)
    frozen, text = first.read_bytes(), text_of(first)
    with closing(sqlite3.connect(folder / RECORD_FILE)) as record:
        rows = record.execute("SELECT data FROM entries WHERE kind != 'issued'").fetchall()
    digest = hashlib.sha256("".join(f"{data}\n" for (data,) in rows).encode()).hexdigest()
    assert b"DRAFT" not in frozen
    assert all(words in text for words in ("Revision 1", "Customer A", "Op Operator", digest))
    assert write_report(folder).read_bytes() == frozen

    submit(folder, GiveVerdict(specimen=2, outcome="invalid", by="Op", reason="Wrong batch."))
    assert "DRAFT" in text_of(write_report(folder))
    rig("report", folder, *SIGNED)
    assert "2, which replaces revision 1" in text_of(folder / "report.html")
    assert first.read_bytes() == frozen


def test_a_record_altered_after_issue_is_exposed(rig, tmp_path):
    folder = Record(tmp_path).tested("x", looks=0).save()
    rig("report", folder, *SIGNED)
    with closing(sqlite3.connect(folder / RECORD_FILE)) as record, record:
        record.execute("DROP TRIGGER entries_are_not_changed")
        record.execute("UPDATE entries SET data = replace(data, 'Judged', 'Called')")
    assert "no longer matches the hash of revision 1" in text_of(write_report(folder))


def test_what_cannot_be_issued_is_refused_and_leaves_nothing(rig, tmp_path):
    undecided = Record(tmp_path / "a").specimen(1.35, "undecided").save("stopped")
    running = Record(tmp_path / "b").mount(1.35).save("running", owned=True)
    empty = Record(tmp_path / "c").save()
    with own_campaign(running):
        for arguments, words in [
            ((undecided, *SIGNED), "settle the verdict on S01"),
            ((running, *SIGNED), "under test"),
            ((empty, "--issue"), "needs all of"),
            ((empty, *SIGNED[1:]), "needs all of"),
            ((empty, *SIGNED[:-1], "  "), "approver"),
            ((tmp_path,), "not a campaign's folder"),
        ]:
            ended = rig("report", *arguments)
            assert (ended.returncode, words in ended.stderr) == (2, True), ended.stderr
    assert not list(tmp_path.rglob("*.html"))
    assert not read_campaign(empty).revisions
