"""The file of a fitted failure model."""

from typing import Literal

from .scenarios import Section


class FailureModelFile(Section):
    """A fitted layer over the structural model, for each horizon."""

    kind: Literal["failures"] = "failures"
