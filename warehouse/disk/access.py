"""Keeping who may read a file, when a new one takes its place."""

import os
import shutil
import sys
from contextlib import suppress
from pathlib import Path

_ACCESS_LIST = "system.posix_acl_access"


def share_with_group(path: Path, model: Path) -> None:
    """Give a new file the group of `model`. The system allows that to a member of the group."""
    if sys.platform != "win32" and path.stat().st_gid != (group := model.stat().st_gid):
        with suppress(OSError):
            os.chown(path, -1, group)


def hand_on_access(old: Path, new: Path) -> None:
    """Give `new` the group, mode and access list of `old`, and its owner if the system allows."""
    share_with_group(new, old)
    if sys.platform != "win32":
        with suppress(OSError):
            os.chown(new, old.stat().st_uid, -1)
    shutil.copymode(old, new)
    if sys.platform == "linux":
        with suppress(OSError):  # it has none, or the file system keeps none
            os.setxattr(new, _ACCESS_LIST, os.getxattr(old, _ACCESS_LIST))
