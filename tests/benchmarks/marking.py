"""How soon `labkit mark` shows the next answer, in a class of 300, in Chromium.

    python tests/benchmarks/marking.py [LAB]

Every student has a copy of one real hand-in, with its PDF, and answers that differ. The marker
reads, ticks an item and presses N at once, so the time includes the save. Every fifth answer is
read for so long that the key arrives while grades.csv and the pages are being rewritten.
"""

import copy
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from labkit.course.grading import grade
from labkit.course.grading.store import read, save
from labkit.course.report import make_report
from labkit.tables.bundled import bundled_folder

STUDENTS, ANSWERS = 300, 30
# Milliseconds from the key until the answer is painted, and until the pictures in view are.
NEXT = """async () => {
    const frame = () => new Promise(requestAnimationFrame);
    const who = () => document.getElementById("who").textContent;
    const inView = (image) => {
        const box = image.getBoundingClientRect();
        return box.bottom > 0 && box.top < innerHeight;
    };
    const [before, start] = [who(), performance.now()];
    for (const key of "1n") document.body.dispatchEvent(new KeyboardEvent("keydown", {key, bubbles: true}));
    while (who() === before) await frame();
    await frame();
    const answer = performance.now() - start;
    while (!document.querySelector("#work img") || [...document.images].some((i) => inView(i) && !i.complete))
        await frame();
    return [answer, performance.now() - start];
}"""  # noqa: E501


def make_class(folder, lab):
    notebook = Path(shutil.copy(bundled_folder("notebooks") / f"{lab}.ipynb", folder))
    grade(make_report(notebook).zip, out := folder / "marks")
    store = read(out)
    (model,) = store.records
    store.students = {}
    for number in range(STUDENTS):
        record = copy.deepcopy(model)
        record.student, record.rig, record.flags = f"student {number}", str(number), []
        record.answers = {q: f"{text} $n_{{{number}}}$" for q, text in model.answers.items()}
        record.pdf = f"work/{number}.pdf"
        shutil.copy(out / model.pdf, out / record.pdf)
        store.students[record.student] = [record]
    save(out, store)
    return out


def main(lab="01_pin_fin_write_up"):
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        command = [sys.executable, "-m", "labkit", "mark", make_class(Path(scratch), lab)]
        server = subprocess.Popen([*command, "--no-launch"], stdout=subprocess.PIPE, text=True)
        try:
            address = next(m[0] for line in server.stdout if (m := re.search(r"http\S+", line)))
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            page = browser.new_page(viewport={"width": 1366, "height": 720})
            page.goto(address)
            page.wait_for_selector("#work img")
            times = []
            for number in range(ANSWERS):
                page.wait_for_timeout(5200 if number % 5 == 4 else 2000)
                times.append(page.evaluate(NEXT))
        finally:
            server.kill()
            server.wait()
    for what, own in zip(("answer", "with its pictures"), zip(*times, strict=True), strict=True):
        print(f"{what}: median {statistics.median(own):.0f} ms, slowest {max(own):.0f} ms")
    return max(answer for answer, _ in times) > 200


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
