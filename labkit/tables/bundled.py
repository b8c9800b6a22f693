"""The measurements and notebooks that ship with the course."""

from pathlib import Path
from typing import TYPE_CHECKING

from labkit.errors import DataError

if TYPE_CHECKING:
    import pandas as pd


def bundled_folder(name: str) -> Path:
    """The ``data`` or ``notebooks`` folder: inside an installed wheel, or else in the checkout."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "bundled" / name
    return installed if installed.is_dir() else package.parent / name


def load(name: str) -> "pd.DataFrame":
    """A published table, exactly as published. ``data/README.md`` gives units and credit.

    Parameters
    ----------
    name : str
        A file in ``data``, without its ".csv".

    Returns
    -------
    DataFrame
        Each column's name ends with its unit.

    Examples
    --------
    >>> load("vertical_sinks").shape
    (125, 13)
    """
    import pandas as pd  # Not at the top: `labkit start` needs only the folders.

    files = {path.stem: path for path in sorted(bundled_folder("data").glob("*.csv"))}
    if name not in files:
        raise DataError(
            f"There is no bundled table called {name!r}. Choose from {', '.join(files)}; "
            "or use lk.read_table(path) for a file of your own."
        )
    return pd.read_csv(files[name], encoding="utf-8")
