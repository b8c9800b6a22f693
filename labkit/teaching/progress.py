"""A progress bar that leaves nothing behind in the notebook."""

from collections.abc import Collection, Iterator
from html import escape
from typing import TypeVar

from IPython import get_ipython
from IPython.display import display
from tqdm import tqdm

Item = TypeVar("Item")
_NOTHING = {"text/plain": ""}


def progress(items: Collection[Item], label: str = "Working") -> Iterator[Item]:
    """Loop over ``items`` under a bar, in a notebook or a terminal.

    >>> [n**2 for n in progress(range(3), "Squaring")]
    [0, 1, 4]
    """
    if not hasattr(get_ipython(), "kernel"):
        yield from tqdm(items, label, leave=False, disable=None)
        return
    # nbval sees an output as it began and the file stores it as it ended, so both are empty.
    handle = display(_NOTHING, raw=True, display_id=True)
    try:
        for done, item in enumerate(items):
            text = f"{label}: {done} of {len(items)} done"
            bar = f'<progress value="{done}" max="{len(items)}"></progress> {escape(text)}'
            handle.update({"text/html": bar, "text/plain": text}, raw=True)
            yield item
    finally:
        handle.update(_NOTHING, raw=True)
