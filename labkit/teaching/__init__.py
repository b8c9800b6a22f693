"""What any lab is built from. docs/own-lab.md describes the public names."""

import lazy_loader

# Each is imported on first use, so that a rig or a check does not wait for matplotlib.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
