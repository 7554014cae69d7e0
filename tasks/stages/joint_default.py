"""The chance that several of a bank's segments default together."""

import numpy as np

from ...risk.capital.joint import joint_default_tables
from ...schemas.stages import SegmentSums
from ...schemas.views.capital import (
    JointDefaultCounts,
    JointDefaultPairs,
    JointDefaultView,
)
from ..context import Period
from .stage import Scope, stage


@stage(
    "joint default",
    Scope.PERIOD,
    reads=[SegmentSums],
    writes=[JointDefaultView, JointDefaultCounts, JointDefaultPairs],
)
def find_joint_default(period: Period) -> None:
    settings = period.settings
    freedom = (
        settings.joint_default.degrees_of_freedom if settings.joint_default.copula == "student_t" else None
    )
    matrix = np.array(settings.correlation_matrix())
    tables = joint_default_tables(period.read(SegmentSums), list(settings.segments), matrix, freedom)
    for table in (JointDefaultView, JointDefaultCounts, JointDefaultPairs):
        period.write(table, tables[table.table_name()])
