"""One student's result in one lab: a row of grades.csv, and all that the pages show of it."""

from dataclasses import dataclass, field

from labkit.course.files import digest
from labkit.course.report import maths

BY_HAND = "[See the PDF.]"


@dataclass(frozen=True)
class Mark:
    """A hand mark. ``points`` is None until a usable one is entered."""

    points: float | None
    comment: str
    recheck: bool = False


@dataclass(frozen=True)
class Origin:
    """Where the graded upload came from. ``system`` is the course system, or empty.

    ``id`` is Canvas's user or anonymous ID, Moodle's participant or group ID for this lab,
    Blackboard's username, or the first number in Brightspace's name.
    ``file`` is the file's or folder's name in the download, and ``name`` the person's or group's.
    Canvas does not show whether a name is a group's. ``time`` is when the file was last changed,
    and ``download`` the folder or zip in SUBMISSIONS that held it.
    """

    system: str = ""
    id: str = ""
    attachment: str = ""
    file: str = ""
    name: str = ""
    anonymous: bool = False
    group: bool = False
    late: bool = False
    time: float = 0.0
    download: str = ""

    @property
    def order(self) -> tuple[int, float]:
        """Greater for a later upload."""
        return int(self.attachment or 0), self.time


@dataclass(frozen=True)
class Match:
    """An answer or an exercise, by its grade_id, that is like the ``other`` student's.

    With no ``other``, it is like the model answer.
    """

    name: str
    other: str
    own: str
    theirs: str


@dataclass
class GradeRecord:
    """The dictionaries are by grade_id; None is "not graded".

    ``code`` is by the grade_id of the exercise's test, as ``scores`` is. ``asked`` holds the
    questions that this student's copy words differently from the master. ``notebook`` and ``pdf``
    are copies, by their place in the marks folder. Of ``partners`` who handed in one write-up, one
    is marked; the others name that student in ``marked_with``, and need not have ``handed_in``
    anything. ``team`` is each name and ID that the write-up gives, ``entry`` the text typed
    into Canvas or Moodle, and ``earlier`` the exercises' score before a regrade changed it.
    ``data_files`` holds the name of each file of readings, by a digest of its numbers. ``values``
    has the text of each inline value, and ``revised`` a digest of those in an answer whose words
    were handed in again with other values.
    """

    student: str
    lab: str
    status: str
    notes: list[str] = field(default_factory=list)
    flags: list[str] = field(default_factory=list)
    rig: str = ""
    scores: dict[str, float] | None = None
    hints: dict[str, str] = field(default_factory=dict)
    answers: dict[str, str] | None = None
    marks: dict[str, Mark] = field(default_factory=dict)
    overrides: dict[str, Mark] = field(default_factory=dict)
    origin: Origin = Origin()
    code: dict[str, str] = field(default_factory=dict)
    asked: dict[str, str] = field(default_factory=dict)
    notebook: str = ""
    pdf: str = ""
    partners: list[str] = field(default_factory=list)
    marked_with: str = ""
    matches: list[Match] = field(default_factory=list)
    team: list[list[str]] = field(default_factory=list)
    handed_in: bool = True
    entry: str = ""
    earlier: float | None = None
    data_files: dict[str, str] = field(default_factory=dict)
    values: dict[str, str] = field(default_factory=dict)
    revised: dict[str, str] = field(default_factory=dict)
    unconfined: bool = False

    def answer_digest(self, name: str) -> str:
        """What tells a written answer from another version of it."""
        return digest(*(self.answers or {})[name].split(), *self.revised.get(name, "").split())

    def printed(self, name: str) -> str:
        """A written answer with its inline values filled in, where they are known."""
        typed = (self.answers or {})[name]
        return maths.VALUE.sub(lambda found: self.values.get(found[1], found[0]), typed)

    @property
    def exercise_marks(self) -> dict[str, float | None]:
        """The scores, with the markers' overrides in their place."""
        return {**(self.scores or {}), **{name: m.points for name, m in self.overrides.items()}}

    @property
    def auto_score(self) -> float | None:
        marks = self.exercise_marks.values()
        if None in marks or (self.scores is None and not marks):
            return None
        return sum(filter(None, marks))

    @property
    def unmarked(self) -> int:
        return sum(mark.points is None for mark in self.marks.values())

    @property
    def manual_score(self) -> float | None:
        """The marks so far; None while there are answers to mark and none has been marked."""
        given = {name: m.points for name, m in self.marks.items() if m.points is not None}
        if self.answers is None:
            return None
        begun = any(self.answers[name] or points for name, points in given.items())
        return sum(given.values()) if begun or not self.unmarked else None

    @property
    def total(self) -> float | None:
        if self.auto_score is None or self.manual_score is None or self.unmarked:
            return None
        return self.auto_score + self.manual_score
