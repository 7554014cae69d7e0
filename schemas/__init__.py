"""Every table declared once, the settings, and the errors that users see.

`Loans`, `Banks` and `Rates` are the Pandera models of the plain files, and `VIEWS` maps each view's
name to its model. They are imported on first use, so that a command that needs none starts sooner.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .inputs.banks import Banks
    from .inputs.lists import Rates
    from .inputs.loans import Loans
    from .views import VIEWS

__all__ = ["VIEWS", "Banks", "Loans", "Rates"]
_MODULES = {"VIEWS": ".views", "Banks": ".inputs.banks", "Loans": ".inputs.loans", "Rates": ".inputs.lists"}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES[name], __name__), name)
