"""Where Numba keeps the kernels that it has compiled."""

import os
from pathlib import Path

from ..warehouse.workspace import Workspace

_INSTALLED = Path(__file__).parents[1]


def _can_be_made(folder: Path) -> bool:
    nearest = next((each for each in (folder, *folder.parents) if os.path.exists(each)), None)  # noqa: PTH110
    return nearest is not None and os.path.isdir(nearest) and os.access(nearest, os.W_OK)  # noqa: PTH112


def keep_kernels(workspace: Workspace) -> None:
    """Numba uses the installation, else the user's cache. If it can write to neither, give it the workspace.

    This must come before Numba is imported.
    """
    users = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "numba")  # noqa: PTH111
    has_room = _can_be_made(_INSTALLED / "risk" / "__pycache__") or (
        users.is_absolute() and _can_be_made(users)
    )
    if not has_room and os.access(workspace.private, os.W_OK):
        os.environ.setdefault("NUMBA_CACHE_DIR", str(workspace.private / "kernels"))
