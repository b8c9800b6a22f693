"""A line that tells how a long job is going, and leaves nothing behind in the notebook."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

from tqdm import tqdm


@contextmanager
def status_line(own: Callable[[str], object] | None = None) -> Iterator[Callable[[str], object]]:
    """A function that shows its text in a notebook or a terminal; or else the caller's ``own``."""
    ipython = sys.modules.get("IPython")
    if own:
        yield own
    elif ipython and hasattr(ipython.get_ipython(), "kernel"):
        handle = _output_of_cell(ipython.get_ipython().get_parent().get("msg_id"))
        try:
            yield lambda text: handle.update({"text/plain": text}, raw=True)
        finally:
            handle.update({"text/plain": ""}, raw=True)
    else:
        with tqdm(bar_format="{desc}", leave=False, disable=None) as line:
            yield line.set_description_str


@lru_cache(maxsize=1)
def _output_of_cell(_request: str | None) -> Any:
    """One output, shared by all the jobs of a cell."""
    from IPython.display import display

    # nbval sees an output as it began and the file stores it as it ended, so both are empty.
    return display({"text/plain": ""}, raw=True, display_id=True)
