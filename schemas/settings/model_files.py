"""The files of fitted models that the settings name.

Their content is copied into `Settings.model_files`. So it is part of a period's fingerprint and is stored with
the period: an edit computes the open periods again, and a stored period never needs the file.
"""

import re
from collections.abc import Callable
from importlib.util import find_spec
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import LoanwatchError
from ..text import read_toml, validated
from .failure_model import FailureModelFile
from .macro_files import LossModelFile, MacroPathFile
from .model import Settings
from .scenarios import Section

FOLDER = "models"  # beside loanwatch.toml
SHIPPED_MODELS = Path(__file__).with_name(FOLDER)
MODEL_NAME = re.compile(r"[\w-]{1,60}")


class ModelKind(NamedTuple):
    """What a setting that names a model may name."""

    content: type[Section]  # of its file, whose key `kind` has a default that tells the kinds apart
    needs_no_file: Callable[[str], bool] = lambda _: False


def _is_coded_failure_model(name: str) -> bool:
    """Whether `risk/failure/NAME.py` defines a `MODEL`. It is read as text, since no settings import `risk`."""
    found = find_spec(f"...risk.failure.{name}", __package__)
    if found is None or found.origin is None:
        return False
    return "\nMODEL = " in Path(found.origin).read_text(encoding="utf-8")


MODEL_KINDS = {
    "failure.model": ModelKind(FailureModelFile, _is_coded_failure_model),
    "stress.loss_model": ModelKind(LossModelFile),
    "stress.shipped_path": ModelKind(MacroPathFile),
    "stress.macro_scenarios": ModelKind(MacroPathFile),
}


def _files(setting: str, workspace: Path | None) -> dict[str, Path]:
    """The models by name. Shipped ones are in a folder for each setting, and no workspace can replace one."""
    own = sorted((workspace / FOLDER).glob("*.toml")) if workspace else []
    return {path.stem: path for path in [*own, *sorted((SHIPPED_MODELS / setting).glob("*.toml"))]}


def model_content(setting: str, name: str, workspace: Path | None, origin: object) -> Section | None:
    """The checked content of a named model's file; None if it needs none. An unknown name is an error."""
    kind = MODEL_KINDS[setting]
    files = _files(setting, workspace)
    if name in files:
        content = read_toml(files[name])
        wanted = kind.content.model_fields["kind"].default
        if content.get("kind", wanted) != wanted:
            raise LoanwatchError(f"{origin}: {setting}: {files[name]} is not a model of {wanted}")
        return validated(kind.content, content, files[name])
    if MODEL_NAME.fullmatch(name) and kind.needs_no_file(name):
        return None
    raise LoanwatchError(
        f"{origin}: {setting}: there is no model {name!r}; there are {', '.join(sorted(files)) or 'none'}. "
        f"A fitted one is the file {FOLDER}/NAME.toml"
    )


def with_model_files(settings: Settings, workspace: Path | None, origin: object) -> Settings:
    """The settings, with the content of each model that they name."""
    if settings.model_files:
        raise LoanwatchError(f"{origin}: model_files: unknown key")
    contents: dict[str, Any] = {}
    for setting in MODEL_KINDS:
        named = attrgetter(setting)(settings)
        names = {f"{setting}.{name}": name for name in named} if isinstance(named, list) else {setting: named}
        for key, name in names.items():
            if name is not None and (content := model_content(setting, name, workspace, origin)):
                contents[key] = content.model_dump(mode="json")
    return settings.model_copy(update={"model_files": contents})


def new_model_path(setting: str, name: str, workspace: Path, replace: bool = False) -> Path:
    """Where a fit writes the model of this name. The name must be free, unless it is to `replace` a file."""
    if not MODEL_NAME.fullmatch(name):
        raise LoanwatchError(f"--name: {name!r} must be up to 60 letters, digits, hyphens and underscores")
    if name in _files(setting, None) or MODEL_KINDS[setting].needs_no_file(name):
        raise LoanwatchError(f"--name: {name!r} is the name of a shipped model")
    path = workspace / FOLDER / f"{name}.toml"
    if path.exists() and not replace:
        raise LoanwatchError(f"{path} exists, and periods may rest on it: give another --name, or --replace")
    return path
