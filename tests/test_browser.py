"""The course as a student meets it: ``labkit start``, then JupyterLab in Chromium."""

import io
import json
import os
import re
import shutil
import subprocess
import sys
import time
import urllib.error
import urllib.request
import zipfile
from pathlib import Path

import nbformat
import numpy as np
import psutil
import pypdf
import pytest
from playwright.sync_api import expect, sync_playwright

from labkit.course.student_copy import ANSWER_STUB
from tests.write_ups.harness import filled_copy, four_rods

NOTEBOOKS = Path(__file__).parents[1] / "notebooks"
LABS = sorted(path.name for path in NOTEBOOKS.glob("*.ipynb"))
BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome")
PATIENCE_MS = 300_000
# What a browser leaves of a 1366 × 768 screen, and what JupyterLab leaves of that.
LAPTOP, ROOM_FOR_AN_EXPLORER = {"width": 1366, "height": 650}, 530
SETTINGS = {"LabApp": {"open_browser": False, "expose_app_in_browser": True}}
OPEN = """async (name) => {
    const app = window.jupyterapp;
    await app.restored;
    const panel = await app.commands.execute('docmanager:open', {path: name});
    await panel.context.ready;
    await panel.sessionContext.ready;
    await panel.sessionContext.session.kernel.info;
    app.shell.activateById(panel.id);
    window.panel = panel;
    return panel.model.toJSON().cells;
}"""
RUN_ALL = """async () => {
    await jupyterapp.commands.execute('notebook:run-all-cells');
    return panel.model.toJSON().cells;
}"""
IN_THE_KERNEL = """async (code) => {
    const request = panel.sessionContext.session.kernel.requestExecute({code, silent: true});
    return (await request.done).content;
}"""
WITHOUT_NBGRADER = """
import sys
sys.modules["nbgrader"] = None
from labkit.teaching.explorer import Explorer
_explorers, _init = [], Explorer.__init__
def _remember(self, *arguments, **options):
    _explorers.append(self)
    _init(self, *arguments, **options)
Explorer.__init__ = _remember
"""
# A widget swallows what its callback raises, so _redraw is watched from outside it.
SLIDERS_TO_THEIR_ENDS = """
assert _explorers
for explorer in _explorers:
    for name, slider in explorer.sliders.items():
        control, pictures = explorer.controls[name], set()
        control.unobserve(explorer._redraw, names="value")
        for end in slider.ends:
            control.value = end
            explorer._redraw()
            pictures.add(bytes(explorer.image.value))
            for word in ("nan", "inf ", "No result", "encountered in"):
                assert f" {word}" not in f" {explorer.readout}", (name, end, explorer.readout)
        assert len(pictures) == 2, f"{name} changes nothing"
        control.value = slider.value
"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    home = tmp_path_factory.mktemp("jupyter")
    (home / "jupyter_lab_config.json").write_text(json.dumps(SETTINGS), encoding="utf-8")
    private = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR")
    command = [sys.executable, "-m", "labkit", "start", home / "my work"]
    environment = os.environ | dict.fromkeys(private, str(home))
    with psutil.Popen(command, env=environment, stdin=subprocess.DEVNULL) as start:
        try:
            while not list(home.glob("jpserver-*-open.html")):
                assert start.poll() is None, "JupyterLab did not start"
                time.sleep(0.2)
            yield json.loads(next(home.glob("jpserver-*.json")).read_text(encoding="utf-8"))
        finally:
            for process in [*start.children(recursive=True), start] if start.poll() is None else []:
                process.kill()


@pytest.fixture(scope="module")
def page(server):
    found = os.environ.get("LABKIT_BROWSER") or next(
        filter(None, map(shutil.which, BROWSERS)), None
    )
    with sync_playwright() as playwright:
        found = found or playwright.chromium.executable_path
        if not Path(found).exists():
            missing = pytest.fail if os.environ.get("CI") else pytest.skip
            missing("no Chromium: install it, or set LABKIT_BROWSER to its path")
        browser = playwright.chromium.launch(executable_path=found, args=["--disable-quic"])
        page = browser.new_page(viewport=LAPTOP)
        page.set_default_timeout(PATIENCE_MS)
        page.goto(f"{server['url']}lab?token={server['token']}")
        page.wait_for_function("window.jupyterapp !== undefined")
        yield page
        browser.close()


@pytest.fixture
def opened(page):
    yield lambda name: page.evaluate(OPEN, name)
    page.evaluate("async () => { await panel.sessionContext.shutdown(); panel.dispose(); }")


@pytest.fixture
def run_all(page, opened):
    def run(name):
        opened(name)
        return page.evaluate(RUN_ALL)

    return run


def in_the_kernel(page, code):
    reply = page.evaluate(IN_THE_KERNEL, code)
    assert reply["status"] == "ok", "\n".join(reply.get("traceback", []))


def show(page, index):
    page.evaluate("i => { panel.content.activeCellIndex = i; }", index)
    page.evaluate("i => panel.content.scrollToItem(i, 'center')", index)
    return page.locator(".jp-NotebookPanel:not(.lm-mod-hidden) .jp-Cell.jp-mod-active")


def write_as_told(page, index, text):
    """Do just what the notebooks tell a student to do, a key at a time."""
    show(page, index - 1)
    page.evaluate("i => { panel.content.widgets[i].node.dataset.answer = i; }", index)
    cell = page.locator(f'[data-answer="{index}"]')
    cell.get_by_text(ANSWER_STUB).last.click()
    page.keyboard.press("Enter")
    expect(cell.locator(".cm-focused")).to_be_visible()
    page.keyboard.press("ControlOrMeta+a")
    page.keyboard.type(text)
    page.keyboard.press("Shift+Enter")


def test_an_answer_can_be_written_as_the_lessons_say(page, opened):
    cells = opened(LABS[0])
    assert "click its cell once and press Enter" in "".join(cell["source"] for cell in cells)
    blanks = [index for index, cell in enumerate(cells) if cell["source"] == ANSWER_STUB]
    text = "a bad day: dd, x and m are commands too"
    for index in blanks:
        write_as_told(page, index, text)
    after = page.evaluate("panel.model.toJSON().cells")
    assert [cell["cell_type"] for cell in after] == [cell["cell_type"] for cell in cells]
    assert [index for index, cell in enumerate(after) if cell["source"] == text] == blanks


def test_jupyterlab_is_for_this_computer_and_needs_its_token(server):
    assert server["hostname"] == "127.0.0.1"
    assert len(server["token"]) >= 32
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with pytest.raises(urllib.error.HTTPError, match="403"):
        direct.open(f"{server['url']}api/contents")


def test_no_offer_of_news_covers_the_lesson(page):
    offers = "jupyterapp.hasPlugin('@jupyterlab/apputils-extension:announcements')"
    assert not page.evaluate(offers)


@pytest.mark.parametrize("name", [name for name in LABS if "write_up" not in name])
def test_an_untouched_lesson_runs_and_each_explorer_follows_its_sliders(page, server, opened, name):
    handed_out = Path(server["root_dir"], name)
    notebook = nbformat.read(handed_out, 4)
    for cell in notebook.cells:
        cell.source = cell.source.replace('STUDENT_ID = "demo"', 'STUDENT_ID = "zoë-42"')
    nbformat.write(notebook, handed_out.with_name(f"my {name}"))
    opened(f"my {name}")
    in_the_kernel(page, WITHOUT_NBGRADER)
    cells = page.evaluate(RUN_ALL)
    assert_ran_quietly_with_nothing_tried([cell for cell in cells if cell["cell_type"] == "code"])
    assert_each_picture_follows_a_key(page, cells)
    in_the_kernel(page, SLIDERS_TO_THEIR_ENDS)


def assert_ran_quietly_with_nothing_tried(code):
    assert code[-1]["execution_count"] == len(code)
    for cell in code:
        for output in cell["outputs"]:
            assert output["output_type"] != "error", output
            assert output.get("name") != "stderr" or output["text"].startswith("DataWarning")
        if cell["metadata"].get("nbgrader", {}).get("grade"):
            verdicts = {output["metadata"]["labkit"]["status"] for output in cell["outputs"]}
            assert verdicts == {"untried"}, cell["source"]


def assert_each_picture_follows_a_key(page, cells):
    explorers = [
        index
        for index, cell in enumerate(cells)
        for output in cell.get("outputs", [])
        if {"application/vnd.jupyter.widget-view+json", "image/png"} <= set(output.get("data", {}))
    ]
    assert explorers
    for index in explorers:
        cell = show(page, index)
        picture, handle = cell.locator("img.widget-image"), cell.locator(".noUi-handle").first
        expect(picture).to_be_visible(timeout=60_000)
        whole = cell.locator(".jp-OutputArea-output").filter(has=page.locator("img.widget-image"))
        assert whole.first.bounding_box()["height"] <= ROOM_FOR_AN_EXPLORER, index
        before, shown = picture.get_attribute("src"), picture.screenshot()
        at_end = handle.get_attribute("aria-valuenow") == handle.get_attribute("aria-valuemax")
        handle.press("ArrowLeft" if at_end else "ArrowRight")
        expect(picture).not_to_have_attribute("src", before, timeout=PATIENCE_MS)
        assert picture.screenshot() != shown


def test_the_hand_in_button_saves_the_notebook_and_makes_the_pdf(page, server, run_all):
    last = len(run_all(LABS[0])) - 1
    show(page, last).get_by_role("button", name="Make the PDF and the zip").click()
    expect(show(page, last)).to_contain_text("Hand in:", timeout=PATIENCE_MS)
    pdf = (Path(server["root_dir"]) / LABS[0]).with_suffix(".pdf")
    assert pdf.read_bytes().startswith(b"%PDF")


def test_four_rods_go_from_one_lab_book_to_one_pdf(page, server, run_all):
    work = Path(server["root_dir"])
    nbformat.write(
        filled_copy(1, MY_FILE="four_rods.csv", **four_rods(work)), work / "my rod.ipynb"
    )
    cells = run_all("my rod.ipynb")
    verdicts = [o["metadata"] for c in cells for o in c.get("outputs", []) if "metadata" in o]
    assert [
        each["labkit"]["status"] for each in verdicts if "status" in each.get("labkit", {})
    ] == ["right"] * 7

    abstract = [cell["source"] for cell in cells].index(ANSWER_STUB)
    write_as_told(page, abstract, "For steel, h was `{python} round(h[2])` W/m²K.")
    last = show(page, len(cells) - 1)
    last.get_by_role("button", name="Make the PDF and the zip").click()
    expect(last).to_contain_text("Download the zip", timeout=PATIENCE_MS)
    text = "".join(page.extract_text() for page in pypdf.PdfReader(work / "my rod.pdf").pages)
    assert "h was 16 W" in text and "four_rods.csv" in text and "Notes on the data" in text
    rows = re.findall(r"(?m)^\w+ +([\d.]+)\s±\s([\d.]+) .* ([\d.]+) ([\d.]+)$", text)
    h, u_h, q, power = np.array(rows, dtype=float).T
    assert h == pytest.approx([10.8, 13.5, 15.6, 10.2], abs=0.06)
    assert list(power) == [8.68, 8.52, 9.20, 11.1] and (q < power).all()
    budgets = re.findall(r"(?m)^[a-z_]+(?: [\d.]+){5} ([\d.]+)$", text)
    assert list(map(float, budgets)) == list(u_h)


@pytest.mark.parametrize(
    "sheet", sorted(NOTEBOOKS.parent.glob("data/*.html")), ids=lambda p: p.stem
)
def test_a_bench_sheet_prints_on_one_page(page, sheet):
    printer = page.context.browser.new_page()
    printer.goto(sheet.as_uri())
    for paper in ("A4", "Letter"):
        assert len(pypdf.PdfReader(io.BytesIO(printer.pdf(format=paper))).pages) == 1
    printer.close()


def test_a_write_up_becomes_a_paper_with_links_to_its_files(page, server, run_all):
    work = Path(server["root_dir"])
    folder = work / "week 3"
    folder.mkdir()
    (folder / "rod.csv").write_text("x (m),T (°C)\n0,80.1\n0.1,60.4\n", encoding="utf-8")
    blank = (work / "blank_write_up.ipynb").read_text(encoding="utf-8")
    notebook = folder / "Zoë's rod #2.ipynb"
    notebook.write_text(blank.replace("MY_FILE = None", "MY_FILE = 'rod.csv'"), encoding="utf-8")
    cell = show(page, len(run_all(f"week 3/{notebook.name}")) - 1)
    cell.get_by_label("Save figures and tables as files").check()
    cell.get_by_role("button", name="Make the PDF and the zip").click()
    expect(cell).to_contain_text("Running code cell", timeout=PATIENCE_MS)
    expect(cell).to_contain_text("Abstract: not written yet", timeout=PATIENCE_MS)
    text = "".join(p.extract_text() for p in pypdf.PdfReader(notebook.with_suffix(".pdf")).pages)
    assert "80.1" in text and "Appendix" not in text
    assert (folder / f"{notebook.stem}-figures/tbl-readings.csv").is_file()

    with page.expect_download() as download:
        cell.get_by_role("link", name="Download the zip").click()
    assert "rod.csv" in zipfile.ZipFile(download.value.path()).namelist()
    cell.get_by_role("link", name="Open the PDF").click()
    expect(page.locator(".jp-PDFContainer")).to_be_visible(timeout=60_000)
