"""The log that the lesson works through."""

from pathlib import Path

from labkit.tables.bundled import bundled_folder


def example_file() -> Path:
    """The log of ``simulate("example")``, which ships in the data folder."""
    return bundled_folder("data") / "simulated_plate_log.txt"
