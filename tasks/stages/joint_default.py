"""The probability that several of a bank's segments default together."""

import numpy as np

from ...risk.capital.joint import joint_default_tables
from ...schemas.stages.loans import SegmentSums
from ...schemas.views.capital import JointDefaultCounts, JointDefaultPairs, JointDefaultView
from ..context import Period
from .stage import Scope, stage


@stage(
    "joint default",
    Scope.PERIOD,
    reads=[SegmentSums],
    writes=[JointDefaultView, JointDefaultCounts, JointDefaultPairs],
)
def find_joint_default(period: Period) -> None:
    """Find each bank's probabilities under the copula that the settings name."""
    settings = period.settings
    rules = settings.joint_default
    degrees_of_freedom = rules.degrees_of_freedom if rules.copula == "student_t" else None
    correlation = np.array(settings.correlation_matrix())
    tables = joint_default_tables(
        period.read(SegmentSums), list(settings.segments), correlation, degrees_of_freedom
    )
    period.write(JointDefaultView, tables.banks)
    period.write(JointDefaultCounts, tables.counts)
    period.write(JointDefaultPairs, tables.pairs)
