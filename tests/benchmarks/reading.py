"""read_table beside pandas.read_csv, how its time and memory grow, and its other formats.

Run: python tests/benchmarks/reading.py [OTHER_CHECKOUT]

Given another checkout of labkit, it times only the other formats, in both, side by side.
"""

import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd

import labkit as lk

ROWS = 1_000_000
LINES = 100_000
TIMER = """
import sys, time, warnings
sys.path.insert(0, sys.argv[1])
from labkit import read_table
warnings.simplefilter("ignore")
start = time.process_time()
read_table(sys.argv[2])
print(time.process_time() - start)
"""


def write_log(path, rows, stamped=False, interrupted=False):
    temperatures = 20 + 60 * np.random.default_rng(0).random((rows, 4))
    times = np.arange(rows) / 10
    if stamped:
        times = np.datetime64("2024-03-01T09:00:00") + np.arange(rows)
    lines = [
        f"{t},{a:.3f},{b:.3f},{c:.3f},{d:.3f}\n"
        for t, (a, b, c, d) in zip(times, temperatures.tolist(), strict=True)
    ]
    if interrupted:
        lines.insert(rows // 2, "heater on\n")
    path.write_text("time,T1_C,T2_C,T3_C,T4_C\n" + "".join(lines), encoding="utf-8")
    return path


def seconds(read, path):
    start = time.process_time()
    read(path)
    return time.process_time() - start


def peak_megabytes(path):
    tracemalloc.start()
    lk.read_table(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def other_formats(folder):
    """A title and a file for each format, with LINES lines of a time and four temperatures."""
    rows = (20 + 60 * np.random.default_rng(0).random((LINES, 4))).round(3).tolist()
    clocks = [f"{i // 36000 + 9:02}:{i // 600 % 60:02}:{i % 600 / 10:06.3f}" for i in range(LINES)]
    lvm = "LabVIEW Measurement\t\n***End_of_Header***\t\nChannels\t4\nDelta_X" + "\t0.1" * 4
    lvm += "\n***End_of_Header***\nX_Value\tT1\tT2\tT3\tT4\tComment\n"
    forms = {
        "LVM": (lvm, "{t:.6f}\t{0:.6f}\t{1:.6f}\t{2:.6f}\t{3:.6f}"),
        "LVM without times": (lvm, "\t{0:.6f}\t{1:.6f}\t{2:.6f}\t{3:.6f}"),
        "capture, labelled": (
            "",
            "{clock} -> T1: {0:.2f} C, T2: {1:.2f} C, T3: {2:.2f}, T4: {3:.2f}",
        ),
        "capture, one label": ("", "{clock} -> Temperature: {0:.2f}"),
        "capture, bare": ("", "{clock} -> {0:.2f},{1:.2f},{2:.2f},{3:.2f}"),
        "capture, bare, with messages": ("", "{clock} -> {0:.2f},{1:.2f}{message}"),
        "capture, sensors in turn": ("", "Probe: {probe} Temp: {0:.2f}"),
    }
    for title, (top, form) in forms.items():
        lines = [
            form.format(
                *row, t=i / 10, clock=clocks[i], probe=i % 3, message="\nfan on" * (i % 500 == 9)
            )
            for i, row in enumerate(rows)
        ]
        (folder / "log").write_text(top + "\n".join(lines) + "\n", encoding="utf-8")
        yield title, folder / "log"
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(["time", "T1", "T2", "T3", "T4"])
    for i, row in enumerate(rows):
        sheet.append([i / 10, *row])
    book.save(folder / "log.xlsx")
    yield "xlsx", folder / "log.xlsx"


def time_other_formats(*others):
    def once(checkout, path):
        return float(subprocess.check_output([sys.executable, "-c", TIMER, checkout, path]))

    checkouts = [Path(__file__).resolve().parents[2], *others]
    with tempfile.TemporaryDirectory() as folder:
        for title, path in other_formats(Path(folder)):
            ours, *theirs = np.min([[once(c, path) for c in checkouts] for _ in range(2)], axis=0)
            beside = "".join(f"; the other {t:.2f} s, {t / ours:.1f} times as long" for t in theirs)
            print(f"{LINES:,} lines of {title}: {ours:.2f} s{beside}")


def time_delimited():
    warnings.simplefilter("ignore", lk.DataWarning)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "log.csv"
        for title, stamped in [("five numbers", False), ("a date and four numbers", True)]:
            write_log(path, ROWS, stamped)
            pairs = [(seconds(lk.read_table, path), seconds(pd.read_csv, path)) for _ in range(9)]
            ours, theirs = np.min(pairs, axis=0)
            print(
                f"{ROWS:,} rows of {title}: read_table {ours:.2f} s, "
                f"pandas.read_csv {theirs:.2f} s, ratio {ours / theirs:.2f} (target: at most 2)"
            )
        for title, interrupted in [("clean", False), ("a message among the rows", True)]:
            for rows in (ROWS // 4, ROWS // 2, ROWS):
                write_log(path, rows, interrupted=interrupted)
                print(
                    f"{rows:>9,} rows, {title}: {seconds(lk.read_table, path):.2f} s, "
                    f"peak {peak_megabytes(path):.0f} MB"
                )


if __name__ == "__main__":
    if not sys.argv[1:]:
        time_delimited()
    time_other_formats(*sys.argv[1:])
