"""Which lab goes into which column. It is asked for whenever it is not plain."""

import re

from labkit.course.export.gradebooks import Gradebook
from labkit.course.export.matching import by_download
from labkit.course.export.rosters import Roster
from labkit.course.grading.store import Store
from labkit.errors import DataError


def candidate_labs(store: Store, wanted: str) -> list[str]:
    labs = [name for name in store.labs if store.of(name)]
    if not labs:
        raise DataError("No submission was recognised as a lab, so there are no marks to export.")
    if wanted and wanted not in labs:
        raise DataError(f"There are no marks for {wanted}. Give --lab one of: {', '.join(labs)}.")
    return [wanted] if wanted else labs


def _which_lab(labs: list[str]) -> DataError:
    return DataError(f"Say which lab this is for, with --lab and one of: {', '.join(labs)}.")


def moodle_lab(store: Store, labs: list[str], roster: Roster) -> str:
    """Moodle's IDs differ from one assignment to the next, so they tell which this is."""
    fitting = [
        lab
        for lab in labs
        if any(by_download(record, "moodle", roster.people) for record in store.of(lab))
    ]
    if len(fitting or labs) > 1:
        raise _which_lab(fitting or labs)
    return (fitting or labs)[0]


def _is_title_of(lab: str, title: str) -> bool:
    """Whether the title names the lab: "Pin fin (42)" and "Lab 1 (42)" do 01_pin_fin."""
    name, title = (re.sub(r"[\W_]+|\(\d+\)$", " ", text.lower()) for text in (lab, title))
    own, said = (bool(re.search(r"write ?up|report", text)) for text in (name, title))
    if own != said or re.search(r"quiz|pre ?lab|attendance", title):
        return False
    words = re.sub(r"^\d+|write up", "", name).strip()
    numbers = re.match(r"\d+", name), re.search(r"\blab\w* *?(\d+)\b", title)
    same_number = numbers[0] and numbers[1] and int(numbers[0][0]) == int(numbers[1][1])
    return bool(same_number or (words and f" {words} " in f" {title} "))


def lab_and_column(labs: list[str], gradebook: Gradebook, wanted: str) -> tuple[str, int]:
    columns = gradebook.called(wanted) if wanted else list(gradebook.titles)
    pairs = [(lab, column) for lab in labs for column in columns]
    if len(pairs) > 1:
        pairs = [(lab, n) for lab, n in pairs if _is_title_of(lab, gradebook.titles[n])]
    if len(pairs) == 1:
        return pairs[0]
    if len(labs) > 1:
        raise _which_lab(labs)
    titles = "".join(f"\n  {title}" for title in gradebook.titles.values())
    raise DataError(
        f"Say which assignment {labs[0]} is, with --assignment and its title or number:{titles}"
    )
