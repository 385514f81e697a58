import re

from rig.report.campaign import write_report
from rig.report.export import export_campaign
from rig.run import run_campaign
from rig.simulation.process import simulated_bench
from tests.rig.web.test_app import browser

SECRET = "correcthorse"


def test_a_bench_files_secrets_reach_no_page_report_export_or_log(
    tmp_path, capfd, caplog, monkeypatch
):
    monkeypatch.setattr("rig.campaign.alerts.FAREWELL_S", 0.2)  # No retry can succeed here.
    folder = tmp_path / "campaign"
    brief = {"specimens": 1, "welds": 1, "target_cycles": 5_000}
    with simulated_bench(tmp_path / "bench", stepped=True, timeout_s=30, **brief) as sim:
        text = sim.bench_path.read_text(encoding="utf-8")
        # A simulated camera takes no alerts, so each one fails and is recorded as failed.
        camera = re.search(r"http://(127\.0\.0\.1:\d+)", text)[1]
        text = text.replace("http://", f"http://user:{SECRET}@")
        text += f'\n[alerts]\nurls = ["json://{camera}/{SECRET}"]\n'
        sim.bench_path.write_text(text, encoding="utf-8")
        assert run_campaign(sim.plan_path, sim.bench_path, folder).state == "finished"

    client = browser(folder)
    routes = ("", "/log", "/setup", "/specimens/1", "/status")
    shown = [client.get(f"/campaigns/1{route}").raise_for_status().text for route in routes]
    files = [write_report(folder), *export_campaign(folder, formats=["csv", "json"])]
    shown += [path.read_text(encoding="utf-8") for path in files]
    assert "alert" in shown[1].lower()
    assert SECRET not in "".join([*shown, *capfd.readouterr(), caplog.text])
