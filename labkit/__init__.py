"""A heat-transfer laboratory course. Lengths are in metres and temperatures in °C."""

import sys

import lazy_loader

from labkit.moved import OldPaths

__version__ = "1.0.0"

# The public names are listed in __init__.pyi, and each is imported on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
# First, since an update can leave an old folder's __pycache__ behind, which passes for a package.
sys.meta_path.insert(0, OldPaths())
if "IPython" in sys.modules:
    import labkit.teaching.failed_cells  # noqa: F401
