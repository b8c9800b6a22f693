"""From a student's ID to random numbers that are the same on every machine."""

import hashlib
import unicodedata

import numpy as np

from labkit.errors import DataError


def normal_id(student_id: str | int) -> str:
    """The ID without the differences of typing: case, outer spaces and Unicode form."""
    text = unicodedata.normalize("NFKC", str(student_id)).strip().casefold()
    if student_id is None or not text:
        raise DataError('The student ID is empty. Set it in quotes: STUDENT_ID = "ab1234".')
    return text


def generator(student_id: str | int, purpose: str) -> np.random.RandomState:
    """Random numbers for one student and one purpose, such as ``"pin fin noise"``.

    NumPy freezes the stream of ``RandomState`` but not that of ``Generator``, and the grader must
    see the same rig as the student did, whichever NumPy each of them has.

    Parameters
    ----------
    student_id : str or int
        Case and spaces around it do not matter.
    purpose : str
        A name for this stream. Changing it, or the order of the draws, changes every student's
        numbers.

    Returns
    -------
    RandomState
        The same on every machine.

    Examples
    --------
    >>> generator("AB1234", "h").uniform() == generator(" ab1234", "h").uniform()
    True
    """
    digest = hashlib.sha256(f"{purpose}\n{normal_id(student_id)}".encode()).digest()
    return np.random.RandomState(np.frombuffer(digest, dtype="<u4"))
