"""The hint that the feedback gives for a failed test.

The check chooses it. But it comes from the process that ran the student's code, which can read a
hidden test and could put that in any message. So each sentence is looked up before it is repeated.
"""

import builtins
import re
from functools import cache, lru_cache

from labkit.course.grading.masters import Lab
from labkit.course.grading.sandbox import PACKAGE

_MOST_SENTENCES = 8
_GAP = "\0"  # Stands for what is filled in as the test runs.
_FILLED_IN = r"""\{[^{}"\n]*\}|%[\d.]*[dfgrs]|(['"]) *\+[^+'"\n]+\+ *\1"""
_COMPARED = r"""[=!]= *(['"]).*?\1"""
_WRAPPED = r"""(['"])\s*\n\s*(?:\+ *)?f?\1"""
_SHORT_WORD = r"([\w+-]{1,16}(?:\.\d[\w+-]{0,12})?)"


def hint(reply: dict[str, str], written: str) -> str:
    """Why a test failed, in those of its sentences that are ``written`` in the lab."""
    if reply["error"] == "AssertionError" and reply["message"].startswith("Not yet tried."):
        return "Not attempted, or not finished."
    text, stopped, error = reply["message"].partition("Your function stopped with ")
    sentences = re.split(r"(?<=[.?!])\s+", text.lstrip("✗ ").strip())[:_MOST_SENTENCES]
    kept = [sentence for sentence in sentences if _is_quoted(sentence, written)]
    if reply["error"] != "AssertionError":
        return " ".join([f"The test stopped with {_known(reply['error'])}.", *kept])
    if stopped:
        kept.append(f"{stopped}{_known(error.partition(':')[0])}.")
    if reply["verdict"].startswith("✓"):
        kept.append("It passed the check in your notebook, but not on other values.")
    return " ".join(kept) or "Not right yet."


def text_of(lab: Lab) -> str:
    """What a hint may quote from: labkit's checks, the lab's modules and the master's tests."""
    modules = [path for path in lab.support.values() if path.suffix == ".py"]
    texts = [path.read_text("utf-8", "replace") for path in modules]
    texts += [cell.source for cell in lab.cells if cell.kind == "code" and not cell.is_solution]
    return "\n".join([*map(_as_shown, texts), _stock_text()])


@cache
def _stock_text() -> str:
    patterns = ("teaching/*_check.py", "teaching/tasks.py", "labs/*.py", "released/*.py")
    paths = [path for pattern in patterns for path in PACKAGE.glob(pattern)]
    return "\n".join(_as_shown(path.read_text("utf-8")) for path in paths)


def _as_shown(code: str) -> str:
    """Each message on one line; and no text that is compared with, which may be the answer."""
    code = re.sub(r'(?s)"""(.*?)"""', lambda long: f'"{" ".join(long[1].split())}"', code)
    code = re.sub(_WRAPPED, "", re.sub(_COMPARED, "", code))
    return re.sub(_FILLED_IN, _GAP, code).replace(r"\n", " ").replace("✗ ", "")


@lru_cache(maxsize=1000)
def _is_quoted(sentence: str, text: str) -> bool:
    """Whether the text has it between quotation marks, perhaps with gaps for some short words."""
    if not sentence or sentence[0] in ")]},:":  # That would be the code after a quotation.
        return False
    for mark in "\"'":
        parts = re.split(_SHORT_WORD, sentence.replace(mark, f"\\{mark}"))
        pattern = "".join(
            f"(?:{re.escape(part)}|{_GAP})" if number % 2 else re.escape(part)
            for number, part in enumerate(parts)
        )
        rest = f"[^{mark}\n]*"
        for found in re.findall(
            f"{mark}(?:{rest}[.?!] +)?({pattern})(?:[ {_GAP}]{rest})?{mark}", text
        ):
            is_word = re.fullmatch(r"\w+[.?!]", found)
            if is_word or len(re.findall(r"\w+", found)) > 1:
                return True
    return False


def _known(error: str) -> str:
    real = error.endswith("Error") and (hasattr(builtins, error) or error == "DataError")
    return error if real else "an error"
