"""A rig's numbers are a stored format: students have typed answers that follow from them."""

import dataclasses
import hashlib
import importlib
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from labkit.moved import RENAMED

PINNED = Path(__file__).with_name("fixtures") / "rigs.json"


def simulated(call):
    module, _, rest = call.partition(".")
    function = rest.partition("(")[0]
    return eval(
        rest, {function: getattr(importlib.import_module(f"labkit.rigs.{module}"), function)}
    )


def numbers(value, name="value"):
    """Flat and short. A column is its length, its ends, and a sum in which every row counts."""
    if dataclasses.is_dataclass(value):
        old_names = RENAMED.get(type(value).__name__, {})
        value = vars(value) | {old: getattr(value, old) for old in old_names}
    if isinstance(value, dict | pd.DataFrame):
        parts = [numbers(part, f"{name}.{key}") for key, part in value.items()]
        return {key: number for part in parts for key, number in part.items()}
    if isinstance(value, str):
        return {name: hashlib.sha256(value.encode()).hexdigest()[:16]}
    column = np.atleast_1d(value).astype(float)
    weighted = column @ (2 + np.sin(np.arange(column.size)))
    summary = [column.size, column[0], column[-1], weighted] if np.ndim(value) else column
    return {name: [float(f"{number:.12g}") for number in summary]}


def test_every_rig_gives_the_numbers_that_it_gave():
    for call, pinned in json.loads(PINNED.read_text(encoding="utf-8")).items():
        now = numbers(simulated(call))
        for name, expected in pinned.items():
            close = expected if isinstance(expected, str) else pytest.approx(expected, rel=1e-9)
            assert now[name] == close, (call, name)
