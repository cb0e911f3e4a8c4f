"""Acoustic waves by discontinuous Galerkin, in a box that does not echo.

`run` takes a case and returns its shots. A `Simulation` meshes a case once, for many runs. A case
is the path of a TOML file, or a dict with the same keys, in which arrays may stand for files.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._core import __version__, has_mpi

if TYPE_CHECKING:
    from ._jobs import CaseError, CaseWarning, Error
    from ._shot import Frames, Shot
    from ._simulation import Simulation, run

__all__ = [
    "CaseError",
    "CaseWarning",
    "Error",
    "Frames",
    "Shot",
    "Simulation",
    "__version__",
    "has_mpi",
    "run",
]

if not TYPE_CHECKING:
    # The command needs none of these, and should start without NumPy and its threads.
    def __getattr__(name: str) -> Any:
        for module in ("._jobs", "._shot", "._simulation") if name in __all__ else ():
            if hasattr(import_module(module, __name__), name):
                return getattr(import_module(module, __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
