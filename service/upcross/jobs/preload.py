"""What the fork server imports for its children. A server itself never imports much of it."""

import gc
from importlib import import_module

_MODULES = (
    "pyvinecopulib",
    "upcross.jobs.site",
    "upcross.io.climates.files",
    "upcross.io.files",
    "upcross.physics.nonlinear_sea",
    "upcross.events.preview",
)

gc.disable()  # imports leave no garbage
try:
    for name in _MODULES:
        import_module(name)
finally:
    gc.freeze()  # or each full collection in a child would walk, and so copy, all of that
    gc.enable()
