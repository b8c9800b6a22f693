"""Runs as each kernel starts, so that labkit can explain a cell that is run before the first."""

import labkit.teaching.failed_cells  # noqa: F401
