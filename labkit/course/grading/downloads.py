"""The names that course systems give to the files in a bulk download.

Canvas:       doejo_LATE_123_9001_01_pin_fin.zip, or anon_aB3x9_9001_01_pin_fin.zip
Moodle:       Jo Doe_4711_assignsubmission_file/01_pin_fin.zip
Blackboard:   Lab 1_jdoe_attempt_2026-03-01-09-00-00_01_pin_fin.zip
Brightspace:  11-500 - Jo Doe - Mar 1, 2026 905 AM - 01_pin_fin.zip

Which of two uploads is the later is told by Canvas's attachment ID, by the files' dates in
Moodle's zip, and by the date in the name for the other two.
"""

import re
import statistics
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime

from labkit.course.grading.records import Origin
from labkit.course.report.settings import months_called

_MOODLE = re.compile(r"(.+?)(?:_(\d+))?_+assignsubmission_[a-z]+(?:_? \(\d+\)|_(.*))?")
_ANONYMOUS = re.compile(r"(LATE_)?anon_([^\W_]+)_(?:(\d+)_(.+)|((?:text|link)\.html))")
_ENTRY = re.compile(r"(.+?)(_(?i:late))?_(\d+)_((?:text|link)\.html)")
_IDS = re.compile(r"(?=(_(?i:late))?_([1-9]\d*)_([1-9]\d*)_(.+))")
_BLACKBOARD = re.compile(r"(.+_.+?)_attempt_(\d{4}(?:-\d\d){5})(?:_(.+)|\.txt)")
_BRIGHTSPACE = re.compile(r"(\d+)-\d+ - (.+?) - ((?:(?! - ).)*20\d\d(?:(?! - ).)*)(?: - (.+))?")
RECEIPT = "blackboard-receipt.txt"

Named = tuple[Origin, str]  # and the name that the student gave the file


def read_names(names: Iterable[str], sure: bool) -> dict[str, Named]:
    """Those of one folder's names that are a download's.

    Unless it is ``sure`` to be a download, it may be a student's, with a lab_1_2_final in it.
    """
    readings = {name: found for name in names if (found := _readings(name))}
    uses = Counter(origin.attachment for found in readings.values() for origin, _ in found)
    clear = [found[0][0].attachment for found in readings.values() if len(found) == 1]
    digits = statistics.median_low([len(number) for number in clear if number] or [0])

    def unlikelihood(reading: Named) -> tuple[bool, ...]:
        """A group's name may end in a number, and a file's may start with one."""
        origin = reading[0]
        odd_size = bool(digits) and abs(len(origin.attachment) - digits) > 1
        short = len(origin.id) < 3
        return not origin.late, uses[origin.attachment] > 1, odd_size, short

    best = {name: min(found, key=unlikelihood) for name, found in readings.items()}
    return {n: named for n, named in best.items() if sure or len(named[0].attachment or "...") > 2}


def _readings(name: str) -> list[Named]:
    if match := _BLACKBOARD.fullmatch(name):
        # The title and the username may both hold underscores. A receipt settles where they meet.
        time = _seconds(*map(int, match[2].split("-")))
        origin = Origin("blackboard", match[1].rpartition("_")[2], file=match[1], time=time)
        return [(origin, match[3] or RECEIPT)]
    if match := _BRIGHTSPACE.fullmatch(name):
        origin = Origin("brightspace", match[1], file=name, name=match[2], time=_date(match[3]))
        return [(origin, match[4] or "")]
    if match := _MOODLE.fullmatch(name):
        who, number, file = match.groups("")
        folder = name.removesuffix(f"_{file}") if file else name
        return [(Origin("moodle", number, file=folder, name=who, group=not number), file)]
    if match := _ANONYMOUS.fullmatch(name):
        late, number, attachment, file, entry = match.groups("")
        origin = Origin("canvas", number, attachment, name, "anon", anonymous=True, late=bool(late))
        return [(origin, file or entry)]
    if match := _ENTRY.fullmatch(name):
        return [(Origin("canvas", match[3], "", name, match[1], late=bool(match[2])), match[4])]
    return [
        (Origin("canvas", m[2], m[3], name, name[: m.start()], late=bool(m[1])), m[4])
        for m in _IDS.finditer(name, 1)
    ]


def _seconds(*date: int) -> float:
    with suppress(ValueError):
        return datetime(*date).timestamp()  # type: ignore[arg-type]
    return 0.0


def _date(text: str) -> float:
    """Brightspace's "Mar 29, 2018 1205 PM" or "13 September 2025 310 PM"; 0 if it is neither."""
    found = re.fullmatch(r"(.*20\d\d)\D+(\d\d?)\D?(\d\d) ?(?:([AaPp])\.? ?[Mm]\.?)?", text)
    numbers = re.findall(r"\d+", found[1]) if found else []
    months = {month for word in re.findall(r"[^\W\d]{3,}", text) for month in months_called(word)}
    if not found or len(numbers) != 2 or len(months) != 1:
        return 0.0
    hour = int(found[2]) % 12 + 12 * (found[4] in "Pp") if found[4] else int(found[2])
    return _seconds(int(numbers[1]), months.pop(), int(numbers[0]), hour, int(found[3]))


def read_receipt(text: str) -> tuple[str, str, dict[str, str], str]:
    """From Blackboard's receipt: the name, the username, each file's own name, and typed text."""
    who = re.search(r"(?m)^\W*\w+: *(.*?) *\(([^()\n]+)\)\s*$", text)
    files = re.findall(r"Original filename: *(.+?)\s*\n\s*Filename: *(.+?)\s*(?:\n|$)", text)
    names = {found[3]: own for own, stored in files if (found := _BLACKBOARD.fullmatch(stored))}
    typed = re.search(
        r"(?s)Submission Field:\s*(?!\s|There is no)(.*?)\s*\n(?:Comments|Files):", text
    )
    return *(who.groups() if who else ("", "")), names, typed[1] if typed else ""  # type: ignore[return-value]


def student_name(origin: Origin) -> str:
    if origin.system == "blackboard":
        return origin.id
    return f"{origin.name}_{origin.id}" if origin.id else origin.name


def first_name(file: str) -> str:
    """Canvas renames log.csv to log-1.csv, or adds a UUID, when it is handed in again."""
    return re.sub(r"-(\d+|[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12})(?=\.\w+$)", "", file)
