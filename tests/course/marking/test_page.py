"""``labkit mark`` in Chromium, by keyboard alone."""

import io
import os
import re
import shutil
import subprocess
import sys
import time
import urllib.error
import urllib.request
from pathlib import Path

import nbformat
import numpy as np
import psutil
import pypdf
import pytest
from nbformat import v4
from playwright.sync_api import expect, sync_playwright

from labkit.course.report.typesetter import Typesetter

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome")
PIXEL = "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg=="  # noqa: E501
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    found = os.environ.get("LABKIT_BROWSER") or next(filter(None, map(shutil.which, BROWSERS)), "")
    with sync_playwright() as playwright:
        found = found or playwright.chromium.executable_path
        if not Path(found).exists():
            missing = pytest.fail if os.environ.get("CI") else pytest.skip
            missing("no Chromium: install it, or set LABKIT_BROWSER to its path")
        yield playwright.chromium.launch(executable_path=found, args=["--disable-quic"])


class Server:
    def __init__(self, out):
        command = [sys.executable, "-m", "labkit", "mark", out, "--no-launch"]
        self.process = psutil.Popen(command, stdout=subprocess.PIPE, text=True, errors="replace")
        self.address = re.search(r"http\S+", self.process.stdout.readline())[0]

    def kill(self):
        if self.process.poll() is None:
            self.process.kill()
        self.process.wait()
        self.process.stdout.close()


@pytest.fixture
def start(school):
    servers = []
    yield lambda: servers.append(Server(school.out)) or servers[-1]
    for server in servers:
        server.kill()


@pytest.fixture
def tab(browser):
    """Opens a tab, in which no script may fail and nothing may be asked of another site."""
    context, faults = browser.new_context(), []

    def open_tab(server):
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda r: r.url.startswith("http://127.0.0.1") or faults.append(r.url))
        page.goto(server.address)
        expect(page.locator("#who")).to_be_visible()
        return page

    yield open_tab
    context.close()
    assert not faults


def press(page, *names):
    for name in names:
        page.keyboard.press(name)


def keys(page, text, then="Saved"):
    page.keyboard.type(text)
    expect(page.locator("#saved")).to_have_text(then)


def test_a_class_is_marked_without_waiting_for_the_page(pair, start, tab):
    page = tab(start())
    expect(page.locator("#answer .answer msup")).to_be_visible()
    expect(page.locator("#model")).to_contain_text("The model says why")
    page.keyboard.type("12cName 1 unit.\nn2r\nnm0,5\nn")
    expect(page.locator("#alert")).to_have_text("Nothing is left to mark in this lab.")
    expect(page.locator("#progress-text")).to_have_text("4 of 4 marked")
    assert [pair.row(name)["total"] for name in ("ada", "bob")] == ["2.5", "1"]
    assert "Name 1 unit." in pair.page("feedback/bob.html")

    page.keyboard.press("ArrowLeft")
    press(page, *"aNo unit", "Tab", *"-0.25", "Enter", "3")
    expect(page.locator("#points")).to_have_value("0.75")
    press(page, "e", "Tab", *"0.5", "Enter")
    expect(page.locator("#items b").first).to_have_text("+0.5")
    assert [pair.row(name)["total"] for name in ("ada", "bob")] == ["2", "0.75"]

    press(page, "s", "ArrowRight", "ArrowRight", "m", "1", "Enter")
    expect(page.locator("#alert")).to_contain_text("Give a reason")
    keys(page, "A typo.\n")
    assert pair.row("bob")["auto_score"] == "1"
    press(page, "c", *" Mind it.", "Enter")
    deadline = time.monotonic() + 120
    while "Mind it." not in pair.page("feedback/bob.html"):  # The server rewrites it when idle.
        assert time.monotonic() < deadline
        page.wait_for_timeout(200)
    page.keyboard.type("h")
    expect(page.locator("#who")).to_contain_text("Student ")
    assert not re.search(r"\b(ada|bob)\b", page.content() + page.url)


def test_two_tabs_and_a_killed_server_lose_nothing(pair, start, tab):
    server = start()
    one, other = tab(server), tab(server)
    keys(one, "1")
    keys(other, "12")
    expect(other.locator("#warnings")).to_contain_text("The marks disagree")
    other.keyboard.type("k\n")
    expect(other.locator("#points")).to_have_value("1")
    keys(other, "n2")
    server.kill()
    assert pair.row("ada")["manual_score"] == pair.row("bob")["total"] == "1"
    keys(other, "1", then="Not saved")
    # In one turn of the page's loop, so that the 0 comes before the move has failed.
    other.evaluate("for (const key of 'n0') document.body.dispatchEvent(new KeyboardEvent('keydown', {key, bubbles: true}))")  # noqa: E501  # fmt: skip
    expect(other.locator("#saved")).to_have_text("Not saved")
    other.close()
    tab(start())
    assert pair.row("bob")["total"] == "2"


def test_their_own_work_is_beside_the_answer_and_stays_inert(school, start, tab, tmp_path):
    script = "<script>window.ran = 1</script><img src=x onerror='window.ran = 1'>"
    copied = (
        "The fin is cooler at its tip because every slice of it gives some heat to the air " * 3
    )
    notebook = school.notebook("a", why=f"{script} It is `{{python}} h` W.", how=copied)
    notebook.cells[0].outputs = [
        v4.new_output("display_data", {"image/png": PIXEL}),
        v4.new_output("display_data", {"text/html": f"<table><tr><td>h = 13{script}</table>"}),
    ]
    pages = 'heading("Question 1: why?"), "It is 12.5 W.", heading("More"), "Other text."'
    pdf = Typesetter(tmp_path).pdf(
        f'pages("Tiny", "", (("Ada", ""),), (), [], ({pages}).join())', []
    )
    school.zip(school.submissions / "ada.zip", {"tiny.ipynb": notebook, "tiny.pdf": pdf})
    other = school.notebook("b", why="So.", how=copied)
    school.zip(school.submissions / "bob.zip", {"tiny.ipynb": other, "tiny.pdf": script})
    school.grade()

    page = tab(start())
    printed = page.locator("#printed img")
    expect(printed).to_have_attribute("alt", re.compile(r"why\? It is 12.5 W.$"))
    assert printed.evaluate("image => image.decode().then(() => image.naturalWidth)") > 900
    link = page.locator("#pdf").evaluate("link => link.href")
    assert urllib.request.urlopen(link).read() == pdf
    page.keyboard.type("v")
    expect(page.locator("#work td")).to_contain_text("h = 13")
    expect(page.locator("#work img")).to_have_js_property("naturalWidth", 1)
    expect(page.locator("#answer")).to_contain_text("<script>")
    assert page.evaluate("window.ran") is None
    page.keyboard.type("n")
    expect(page.locator("#work")).to_contain_text("damaged")
    page.keyboard.type("n")
    expect(page.locator(".alike h3")).to_have_text(["ada", "is like bob"])
    assert school.page("matches.html").count(copied.strip()) == 4


def test_no_slip_of_the_hand_changes_a_mark_unseen(pair, start, tab):
    master = nbformat.read(pair.masters / "tiny.ipynb", 4)
    master.cells[-1].metadata.nbgrader.points, master.cells[-1].source = 30, "Mark it whole."
    nbformat.write(master, pair.masters / "tiny.ipynb")
    (pair.submissions / "cy_tiny.pdf").write_bytes(b"%PDF-1.4")
    pair.grade()
    pair.tab().look("cy_tiny", "double-check").mark(points=1)
    pair.tab().look("bob", "why").mark(1)
    pair.hand_in("cy_tiny.ipynb")
    pair.hand_in("bob.ipynb", why="Now I know.")
    pair.grade()
    page = tab(start())
    points = page.locator("#points")

    keys(page, "m1.5\n1")
    expect(points).to_have_value("1")
    keys(page, "u")
    expect(page.locator("#total")).to_have_text("Their total: 1.5 of 39, with 1 to mark.")
    page.keyboard.type("m2..5\nn")
    expect(page.locator("#who")).to_have_text("bob")
    expect(page.locator("#alert")).to_contain_text("The mark 2..5 for ada was not saved")
    keys(page, "cBetter.\n")
    assert "changed since" in pair.row("bob")["notes"]
    keys(page, "y")
    assert "changed since" not in pair.row("bob")["notes"]
    keys(page, "u")
    assert "changed since" in pair.row("bob")["notes"]

    page.keyboard.type("n18n")
    expect(page.locator("#who")).to_have_text("cy_tiny")
    assert pair.row("ada")["total"] == "19.5"
    page.keyboard.type("yn")
    expect(page.locator("#who")).to_have_text("bob")
    assert "changed since" not in pair.row("cy_tiny")["notes"]
    assert pair.row("cy_tiny")["auto_score"] == "1"
    page.keyboard.type("uu")  # Back through other students' answers.
    expect(page.locator("#who")).to_have_text("ada")
    expect(points).to_have_value("")
    expect(page.locator("#loading")).to_be_hidden()


def test_with_names_hidden_their_pdf_has_none_and_it_can_be_enlarged(school, start, tab, tmp_path):
    who = 'STUDENT_NAME = "Ada Lovelace"\nSTUDENT_ID = "s4711"'
    notebook = school.notebook(who=who, why="I, Ada, will say why.")
    body = '(heading("Question 1: why?"), "By Ada Lovelace, s4711.").join()'
    pdf = Typesetter(tmp_path).pdf(f'pages("T", "", (("Ada Lovelace", ""),), (), [], {body})', [])
    school.zip(school.submissions / "x.zip", {"tiny.ipynb": notebook, "tiny.pdf": pdf})
    school.grade()
    page = tab(start())
    page.keyboard.type("h")
    expect(page.locator("#answer .answer")).to_have_text("I, ■, will say why.")
    expect(page.locator("#work img").last).to_have_attribute("alt", re.compile("By ■, ■"))
    assert not re.search("Ada|Lovelace|s4711", page.content())
    hidden = urllib.request.urlopen(page.locator("#pdf").evaluate("link => link.href")).read()
    (sheet,) = pypdf.PdfReader(io.BytesIO(hidden)).pages
    assert b"Lovelace" not in hidden and not sheet.extract_text().strip()
    darkest_row = (np.array(sheet.images[0].image.convert("L")) < 30).sum(axis=1).max()
    assert darkest_row > 170  # The two black bars, which no line of letters comes near.
    page.keyboard.type("z")
    enlarged = page.locator("#zoom img").last
    assert enlarged.evaluate("image => image.decode().then(() => image.naturalWidth)") > 1900
    page.keyboard.type("z")
    expect(page.locator("#zoom")).to_be_hidden()


def test_the_server_is_for_this_computer_and_needs_its_token(pair, start):
    server = start()
    # On Windows, an environment's python.exe only starts the real one.
    processes = server.process, *server.process.children()
    ask = "net_connections" if psutil.version_info >= (6,) else "connections"
    sockets = [each for process in processes for each in getattr(process, ask)()]
    listening = [each.laddr.ip for each in sockets if each.status == "LISTEN"]
    assert listening == ["127.0.0.1"]
    root, token = server.address.split("/?")
    paths = ["/", "/answer", "/work", "/changes", "/pdf", "/page.js"]
    requests = [urllib.request.Request(root + path) for path in paths]
    requests += [urllib.request.Request(f"{root}/answer?token=%C3%A9", b"{}")]
    requests += [urllib.request.Request(f"{root}/answer?{token}", b'{"points": NaN}')]
    requests += [urllib.request.Request(server.address, headers={"Host": "elsewhere.invalid"})]
    codes = []
    for request in requests:
        with pytest.raises(urllib.error.HTTPError) as refusal:
            urllib.request.urlopen(request)
        codes.append(refusal.value.code)
    assert codes == [403] * 7 + [400, 404]
