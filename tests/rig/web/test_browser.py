"""The page in real Chromium, against a simulated campaign with a person at the grips."""

import re
import shutil
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import pytest

import rig
from rig.campaign.account import command
from rig.campaign.control import submit
from rig.errors import RigError
from rig.record.entries import Live, Prompt
from rig.record.lock import own_campaign
from rig.record.reader import read_campaign
from rig.record.writer import Writer
from rig.report.campaign import write_report
from rig.run import run_campaign
from rig.simulation.process import simulated_bench
from rig.trial.requests import Stop
from tests.rig.report.records import Record, jpeg
from tests.rig.web.serving import CHROMIUM, chromium, served, served_here

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs Chromium on the PATH")
expect = pytest.importorskip("playwright.sync_api", reason="needs playwright").expect
PATIENCE_MS = 120_000  # One wait may hold a whole specimen's test, on a busy computer.
expect.set_options(timeout=PATIENCE_MS)

NAME = "<script>alert(1)</script>"
# The page refreshes once a second, and these tests would spend most of their time waiting for it.
HURRY = "const wait = setTimeout; setTimeout = (then, ms) => wait(then, ms === 1000 ? 400 : ms);"
REFRESHED = "new Promise((done) => document.addEventListener('refreshed', () => done()))"


@pytest.fixture(scope="module")
def browser():
    with chromium() as it:
        yield it


@pytest.fixture
def page(browser, monkeypatch):
    """Fails the test on any script error, any alert, or any request that leaves this computer."""
    trouble = []
    monkeypatch.setattr("rig.web.follower.FRESH_S", 0.1)
    with browser.new_page() as page:
        page.set_default_timeout(PATIENCE_MS)
        page.add_init_script(HURRY)
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        ours = ("http://127.0.0.1:", "data:", "file:")
        page.on("request", lambda x: x.url.startswith(ours) or trouble.append(x.url))
        yield page
    assert not trouble


@pytest.fixture
def night(tmp_path):
    """A campaign that dawdles while `slow` is set, so that there is something to watch."""
    folder, slow = tmp_path / "campaign", threading.Event()
    options = {"stepped": True, "changer": False, "target_cycles": 100_000, "timeout_s": 30}

    def dawdle(_, news):
        if isinstance(news, Live) and slow.is_set():
            time.sleep(0.3 if news.phase == "cycling" else 0)

    with (
        served_here(folder) as url,
        simulated_bench(tmp_path / "bench", **options) as sim,
        ThreadPoolExecutor(1) as pool,
    ):
        pool.submit(run_campaign, sim.plan_path, sim.bench_path, folder, listener=dawdle)
        try:
            yield url, folder, sim.client, slow
        finally:
            slow.clear()
            with suppress(RigError):
                submit(folder, Stop())


@contextmanager
def showing(folder, prompt):
    """Keeps a prompt fresh, as a campaign's owner does."""
    done = threading.Event()

    def repeat():
        with Writer(folder, durable=False) as writer:
            while not done.wait(0.2):
                writer.write(live=Live(phase="waiting", prompt=prompt))

    with ThreadPoolExecutor(1) as pool:
        pool.submit(repeat)
        try:
            yield
        finally:
            done.set()


# `rig run` or `rig resume`, slowed so that stepped time leaves a browser something to look at.
DAWDLER = """
import sys, time
from rig import run

def dawdle(_, news):
    time.sleep({"cycling": 0.3, "holding": 1, "securing": 0.03}.get(getattr(news, "phase", ""), 0))

getattr(run, sys.argv[1] + "_campaign")(*sys.argv[2:], listener=dawdle)
"""


@contextmanager
def dawdling(*arguments):
    line = [sys.executable, "-c", DAWDLER, *map(str, arguments)]
    with subprocess.Popen(line, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


def answers(page, state, saying=""):
    """The page's three answers, once the first is `state`."""
    first = page.locator(".answers dd").first
    first.filter(has_text=re.compile(f"^\\s*{state}.*{saying}", re.DOTALL)).wait_for()
    return page.locator(".answers dd").all_inner_texts()


def confirm(page, title, **typed):
    """By keyboard alone. The page refreshes amid the typing, and must lose none of it."""
    page.wait_for_load_state()  # Until its script has run, the form is not yet the page's own.
    prompt = page.get_by_role("region", name=title)
    for name, text in typed.items():
        prompt.locator(f"[name={name}]").press_sequentially(text[:2])
        page.evaluate(REFRESHED)
        page.keyboard.type(text[2:])
    expect(prompt.get_by_role("button")).to_be_enabled()
    prompt.get_by_role("button").press("Enter")
    expect(prompt).to_be_hidden()


def test_confirm_watch_review_stop(page, night, tmp_path):
    url, folder, bench, slow = night
    joint, state, answer = (
        (2, 20.0, 41.0),
        page.locator(".answers b").first,
        page.locator("#answer"),
    )
    page.goto(url)

    bench.change("grip_one_end", NAME, 1, *joint)
    confirm(page, "Mount the specimen", id="Mistyped")
    bench.change("grip_other_end", NAME, 1, *joint)
    slow.set()
    confirm(page, "Grip the other end", id=NAME, width_mm="41,2")

    expect(state).to_have_text("Running")
    expect(page.locator(".progress a")).to_have_text(NAME)
    expect(page.locator(".readings b").first).to_contain_text("1.3")
    expect(page.locator(".camera img")).to_have_count(2)
    page.get_by_role("button", name="Pause").click()
    expect(state).to_have_text("Paused")
    assert not bench.state()["cycling"]
    slow.clear()
    confirm(page, "Resume the test")

    page.get_by_role("link", name="Record what you found").click()
    shown = page.locator("#evidence output b")
    expect(shown).to_contain_text("Cycle")
    last = shown.inner_text()
    page.get_by_role("slider").press("Home")
    expect(shown).not_to_have_text(last)
    expect(page.locator(".frames img").first).not_to_have_js_property("naturalWidth", 0)
    page.get_by_label("Failure mode").select_option("eyebrow")
    (tmp_path / "photo.jpg").write_bytes(jpeg())
    page.get_by_label("Photograph", exact=True).set_input_files(tmp_path / "photo.jpg")
    page.locator("#findings").get_by_label("Your name").fill("Op")
    page.get_by_role("button", name="Record the findings").click()
    expect(page.locator("#facts img")).to_be_visible()
    page.get_by_label("invalid", exact=True).check()
    page.get_by_label("Reason", exact=True).fill("Wrong batch.")
    page.locator("#verdict").get_by_label("Your name").fill("Op")
    page.get_by_role("button", name="Record the verdict").click()
    expect(page.locator("#facts h2")).to_contain_text(f"{NAME} invalid")

    page.get_by_role("link", name="Live").click()
    bench.change("remove", NAME, 1, *joint)
    confirm(page, "Remove the specimen")
    page.get_by_label("Specimen ID").fill(NAME)
    page.get_by_role("button", name="Confirm").click()
    expect(answer).to_contain_text("Not done")
    for _ in range(2):
        page.evaluate(REFRESHED)
    assert "Not done" in answer.inner_text()
    bench.change("grip_one_end", "Second", 2, *joint)
    rig.confirm(folder, step="grip_one_end", id="Second")
    expect(page.get_by_role("region", name="Grip the other end")).to_be_visible()
    assert answer.is_hidden()
    page.get_by_role("button", name="Stop", exact=True).click()
    page.get_by_role("button", name="Stop now").click()
    expect(state).to_have_text("Stopped")

    first = read_campaign(folder).specimens[0]
    assert (first.id, first.mounted.width_mm, first.mode) == (NAME, 41.2, "eyebrow")
    assert [verdict.outcome for verdict in first.verdicts] == ["failure", "invalid"]
    assert (folder / first.findings[0].photo).read_bytes() == jpeg()


def test_the_three_answers_agree_with_the_machine_through_a_bad_night(page, tmp_path):
    folder, safe, unsafe = tmp_path / "joint a", "The machine is safe", "NOT been read back safe"
    resume = command("resume", folder)
    options = {"stepped": True, "criterion": ["stiffness"], "cameras_per_face": 0, "timeout_s": 30}
    with served_here(folder) as url, simulated_bench(tmp_path / "bench", **options) as sim:
        bench = sim.client

        def is_safe():
            felt = bench.state()
            return not (felt["cycling"] or felt["pressure"]) and abs(felt["load_kn"]) < 0.05

        page.goto(url)
        with dawdling("run", sim.plan_path, sim.bench_path, folder) as process:
            answers(page, "Running", "cycling")
            bench.fault("load-cell-dropped")
            state, health, needed = answers(page, "Holding", safe)
            assert is_safe() and "restart by itself" in state and "load" in health.lower()
            assert re.match(r"Within \d+ min", needed) and "gives up in" in needed
            page.get_by_role("link", name="Set-up").click()
            expect(page.locator(".standing")).to_contain_text("restart by itself")
            page.get_by_role("link", name="Live").click()
            bench.clear()

            answers(page, "Running", "cycling")
            bench.fault("controller-dropped")
            assert answers(page, "Holding", unsafe)[2].startswith("Now")
            page.get_by_role("button", name="Pause").click()
            state, _, needed = answers(page, "NOT CONFIRMED SAFE")
            assert bench.state()["waveform"] and unsafe in state and resume in needed
            assert process.wait(60) and rig.campaign_status(folder)["cause"] == "not_confirmed_safe"
        bench.clear()

        with dawdling("resume", folder) as process:
            answers(page, "Running", "cycling")
            bench.fault("guard-open")
            state, health, needed = answers(page, "Faulted")
            assert is_safe() and safe in state and resume in needed
            assert health.split() == ["Fault", "The", "guard", "is", "open."]
            process.wait(60)
        bench.clear()

        with dawdling("resume", folder):
            answers(page, "Running", "cycling")
        state, _, needed = answers(page, "Interrupted")
        assert not is_safe() and unsafe in state and resume in needed

        with dawdling("resume", folder):
            answers(page, "Running", "cycling")
            assert rig.pause(folder)["safe"] and is_safe()
            assert rig.confirm(folder, step="resume")["state"] == "running"
            assert rig.stop(folder, reason="Going home.")["cause"] == "stopped"
            state, _, needed = answers(page, "Stopped", "Going home")
            assert is_safe() and safe in state and resume in needed


def test_a_length_is_ruled_on_a_zoomed_frame_and_a_verdict_from_elsewhere_shows(page, tmp_path):
    folder = Record(tmp_path).tested("xo").save()
    with served_here(folder) as url:
        page.goto(f"{url}/campaigns/1/specimens/2")
        page.get_by_role("link", name="← S01").click()
        page.get_by_role("button", name="View of camera front").click()
        viewer = page.get_by_role("dialog")
        expect(viewer.locator(".scale")).to_contain_text("mm")
        viewer.get_by_label("Zoom out").click()
        # The frame is 84 pixels wide, at 2 to the millimetre.
        width = viewer.locator("img").bounding_box()["width"]

        def mark(*points_px):
            for x, y in points_px:
                viewer.locator("img").click(position={"x": x * width / 84, "y": y * width / 84})
            return float(viewer.get_by_label("Length, mm").input_value())

        # A slanted line counts for its span along the row, which is level until it is marked.
        assert mark((21, 5), (61, 35)) == pytest.approx(20, abs=0.1)
        viewer.get_by_role("button", name="This line follows the row").click()
        assert mark((21, 5), (61, 35)) == pytest.approx(25, abs=0.1)
        assert mark((21, 20), (63, 20)) == pytest.approx(0.8 * 21, abs=0.1)
        viewer.get_by_role("button", name="This line follows the row").click()
        mark((21, 10), (63, 30))
        bar = viewer.locator(".scale i").bounding_box()["width"]
        assert viewer.locator(".scale").inner_text().startswith(f"{42 * bar / width:.0f} mm")
        viewer.get_by_label("Weld").select_option("1")
        viewer.get_by_label("Measured by").fill("Op")
        viewer.get_by_role("button", name="Record the length").click()
        expect(page.locator("#answer")).to_contain_text("The camera read 20.0 mm")
        page.get_by_label("Dismiss").click()
        expect(page.locator("#answer")).to_be_hidden()
        rig.give_verdict(folder, 1, "invalid", by="QA", reason="Wrong coil.")
        expect(page.locator("#facts h2")).to_contain_text("S01 invalid")

        page.route(page.url, lambda route: route.fulfill(status=401))
        expect(page.get_by_role("alert")).to_contain_text("open the new link")
    ruled = read_campaign(folder).specimens[0].findings[0].ruled
    assert (ruled.length_mm, ruled.face, ruled.weld) == (pytest.approx(21, abs=0.1), "front", 1)


def test_numbers_are_sent_as_they_were_meant(page, tmp_path):
    prompt = Prompt(step="checklist", specimen=2, text="Stage 2.", suggested_load_kn=2.7)
    record = Record(tmp_path).tested("x", looks=0)
    sent = []

    def take(route):
        sent.append(route.request.post_data_json)
        route.fulfill(json={"message": f"Taken {len(sent)}."})

    def send(field, typed):
        before = len(sent)
        expect(page.locator("body.sending")).to_have_count(0)
        expect(page.locator("button.primary").first).to_be_enabled()
        page.get_by_label(field).press_sequentially(typed)
        page.get_by_label(field).press("Enter")
        expect(page.locator("#answer")).to_have_text(f"Taken {before + 1}.")

    page.route("**/requests", take)
    with own_campaign(record.save("waiting", owned=True)), served_here(tmp_path) as url:
        with showing(tmp_path, prompt):
            page.goto(url)
            expect(page.get_by_label("First load range")).to_have_attribute("placeholder", "2.7")
            for typed in ("1,3", ""):
                send("First load range", typed)
        page.goto(f"{url}/campaigns/1/specimens/1")
        page.get_by_label("failure", exact=True).check()
        page.get_by_label("Reason", exact=True).fill("Seen.")
        page.locator("#verdict").get_by_label("Your name").fill("Op")
        send("Failed at cycle", "36.000")
    checklist = {"kind": "confirm", "step": "checklist", "specimen": "2"}
    assert sent[:2] == [checklist | {"load_range_kn": 1.3}, checklist]
    assert sent[2]["failure_cycle"] == 36_000


def test_it_fits_a_phone_and_says_when_it_has_lost_contact(page, tmp_path):
    record = Record(tmp_path, name="A campaign with a very long name " * 3).tested("xo")
    record.specimen(1.35, "undecided", name="W" * 100)
    folder = record.save("stopped", Live(phase="", specimen=3))
    page.set_viewport_size({"width": 360, "height": 740})
    page.clock.install()
    with served(folder) as (url, server):
        for path in ("/report", "/issue", "/specimens/3", "/setup", "/log", ""):
            page.goto(f"{url}/campaigns/1{path}")
            assert page.evaluate("document.documentElement.scrollWidth") == 360, path
        expect(page.get_by_role("alert")).to_be_hidden()
        server.kill()
        server.wait()
        page.clock.run_for(7000)
        expect(page.get_by_role("alert")).to_contain_text("This page is out of date")


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs pdftotext, from Poppler")
def test_every_printed_page_says_draft_and_simulated(page, tmp_path):
    page.goto(write_report(Record(tmp_path).tested("xoxo").save()).as_uri())
    text = subprocess.check_output(["pdftotext", "-", "-"], input=page.pdf()).decode()
    pages = text.split("\f")[:-1]
    assert len(pages) > 2
    assert all("DRAFT · SIMULATED" in printed for printed in pages)
