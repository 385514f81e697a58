"""The manual's `sh` blocks run, its other commands exist, and its links lead somewhere."""

import re
import shlex
import shutil

import pytest

from tests.compatibility.interface import commands
from tests.support import EXAMPLES, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


def rig_lines(page, language):
    lines = "".join(blocks(page, language)).replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("rig ")]


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def demos():
    """A seed repeats, so a demo that two pages begin with is played once, and then copied."""
    return {}


@pytest.mark.parametrize("page", [p for p in PAGES if rig_lines(p, "sh")], ids=lambda p: p.name)
def test_its_commands_run(rig, page, scratch, demos, tmp_path_factory, monkeypatch):
    monkeypatch.setattr("rig.campaign.preview._SPECIMEN_BUDGET", 0)  # The fewest runs will do.
    for arguments in rig_lines(page, "sh"):
        flags = dict(zip(arguments[1::2], arguments[2::2], strict=False))
        out = arguments[0] == "demo" and flags.pop("--out", None)
        if out and (played := demos.get(frozenset(flags.items()))):
            shutil.copytree(played, out)
            continue
        ran = rig(*arguments)
        assert ran.returncode == 0, (arguments, ran.stderr)
        if out:
            kept = tmp_path_factory.mktemp("demo") / "campaign"
            demos[frozenset(flags.items())] = shutil.copytree(out, kept)


def test_the_python_examples_run(scratch):
    names = {}
    for block in blocks(ROOT / "docs" / "python.md", "python"):
        exec(block, names)
    assert names["status"]["state"] == "finished"


@each_page
def test_commands_that_need_a_bench_or_a_person_exist(page):
    known = commands()
    for words in rig_lines(page, "text"):
        name = " ".join(words[:2]) if " ".join(words[:2]) in known else words[0]
        flags = {word.split("=")[0] for word in words if word.startswith("--")}
        assert flags <= {*known[name], "--help"}, words


@each_page
def test_its_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            slugs = [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
            assert anchor in slugs, (path, anchor)


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in ROOT.glob("docs/*.md") if f"docs/{page.name}" not in readme] == []


def test_the_first_help_page_groups_every_command_by_job(rig):
    page = rig("--help").stdout
    assert re.search(r"Run a campaign:\s+demo .*Measure cracks:\s+review ", page, re.S)
    assert all(f"\n  {name.split()[0]} " in page for name in commands())


def test_every_command_has_an_example_in_its_help(rig):
    for name in commands():
        assert re.search(rf"Examples?:\s+rig {name}", rig(*name.split(), "--help").stdout), name
