import csv
import json

import cv2
import openpyxl
import pytest

from rig import give_verdict
from rig.record import entries as e
from rig.report import export
from rig.report.export import export_campaign
from tests.rig.report.records import Record


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    record = Record(tmp_path_factory.mktemp("export"))
    record.specimen(1.422, "failure", lead_in=True, name="=1+1", broke_at=600_000)
    record.specimen(1.35, "invalid", name="<script>")
    record.tested("xoxxo")
    record.specimen(1.314, "runout", broke_at=1_200_000, run_to=1_400_000)
    export_campaign(record.save())
    return record.folder


@pytest.mark.parametrize("name", ["results.csv", "campaign.xlsx"])
def test_results_go_back_into_analyze(rig, folder, name):
    ended = rig("analyze", folder / "export" / name, "--skip-lead-in", "--json")
    found, estimate = json.loads(ended.stdout), rows_of(folder / "export/estimates.csv")[0]
    # Three runouts at 1.314, 1.278 and 1.314 kN, of which the last broke after the target life.
    assert found["mean"] == pytest.approx(1.302 + 0.036 / 2)
    assert found["mean"] == pytest.approx(float(estimate["mean_kn"]))
    assert found["design_load"] == pytest.approx(float(estimate["design_load_kn"]))


def test_the_list_of_specimens_is_refused_and_the_right_file_named(rig, folder):
    ended = rig("analyze", folder / "export/specimens.csv", "--load-column", "commanded_range_kn")
    assert ended.returncode == 2 and "results.csv" in ended.stderr


def test_results_open_in_pylife(folder):
    pytest.importorskip("pylife.materialdata.woehler")
    import pandas

    data = pandas.read_csv(folder / "export/results.csv").fatigue_data
    assert (data.num_fractures, data.num_runouts) == (5, 2)
    assert data.runouts.load.tolist() == [1.314, 1.278]
    assert data.fractures.cycles.max() == 1_200_000


def test_histories_keep_an_unseen_weld_apart_from_an_uncracked_one(folder):
    look = rows_of(folder / "export/crack_growth.csv")[1]
    lengths = [look[f"weld_{place}_mm"] for place in ("1_front", "1_back", "2_back")]
    assert (look["cycle"], lengths) == ("300000", ["5.0", "", "0.0"])
    assert float(rows_of(folder / "export/load_history.csv")[0]["peak_kn"]) == pytest.approx(1.58)


def test_an_overruled_break_has_no_place_and_notes_leave_too(tmp_path):
    record = Record(tmp_path).tested("x", looks=0)
    record.add(e.Verdict(specimen=1, outcome="invalid", by="Op", reason="It was a scratch."))
    export_campaign(record.add(e.Findings(specimen=1, by="Op", note="Oily.")).save(), None, ["csv"])
    (row,) = rows_of(tmp_path / "export/specimens.csv")
    assert [row[key] for key in ("failure_cycle", "weld", "face", "notes")] == ["", "", "", "Oily."]


def test_the_three_formats_hold_the_same_rows_and_names_stay_text(folder):
    data = json.loads((folder / "export/campaign.json").read_text(encoding="utf-8"))
    book = openpyxl.load_workbook(folder / "export/campaign.xlsx")
    sizes = {"results": 7, "specimens": 8, "crack_growth": 32, "load_history": 32, "events": 8}
    assert data["campaign"]["simulated"] is True
    for name, size in sizes.items():
        rows = rows_of(folder / f"export/{name}.csv")
        assert len(rows) == len(data[name]) == book[name].max_row - 1 == size
        cell = book[name].cell(2, list(rows[0]).index("specimen") + 1)
        assert (cell.value, cell.data_type) == ("=1+1", "s")
        assert (rows[0]["specimen"], data[name][0]["specimen"]) == ("'=1+1", "=1+1")


def test_each_specimen_and_camera_gets_a_time_lapse(rig, tmp_path):
    folder = Record(tmp_path).specimen(1.35, "failure", name="../a").save()
    (folder / "specimens/0001/2-back-m.jpg").unlink()
    assert rig("export", folder, "--format", "json", "--time-lapse").returncode == 0
    videos = sorted((folder / "export/time-lapse").iterdir())
    frames = [cv2.VideoCapture(str(path)).get(cv2.CAP_PROP_FRAME_COUNT) for path in videos]
    assert frames == [2, 3]


def test_a_long_table_goes_on_in_another_sheet(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(export, "EXCEL_ROWS", 16)
    book = openpyxl.load_workbook(export_campaign(folder, tmp_path, ["xlsx"])[0])
    assert [sheet.max_row for sheet in book if sheet.title.startswith("crack")] == [17, 17]


def test_it_replaces_its_own_files_and_nobody_elses(rig, folder, tmp_path):
    mine = tmp_path / "results.csv"
    mine.write_text("load,outcome\n", encoding="utf-8")
    assert rig("export", folder, "--out", tmp_path).returncode == 2
    assert rig("export", folder, "--out", mine).returncode == 2
    assert mine.read_text(encoding="utf-8") == "load,outcome\n"
    for _ in range(2):
        ended = rig("export", folder, "--out", tmp_path / "new", "--format", "json")
        assert ended.stdout.split() == [str(tmp_path / "new" / "campaign.json")]


def test_an_earlier_format_does_not_keep_an_overruled_verdict(tmp_path):
    export_campaign(Record(tmp_path).tested("x", looks=0).save(), None, ["json"])
    give_verdict(tmp_path, 1, "invalid", by="Op", reason="It was a scratch.")
    export_campaign(tmp_path, None, ["csv"])
    data = json.loads((tmp_path / "export/campaign.json").read_text(encoding="utf-8"))
    assert data["specimens"][0]["outcome"] == "invalid"
    assert not (tmp_path / "export/campaign.xlsx").exists()
