"""What the fund passes on to the tariff."""

from ..columns import (
    bank,
    money,
    plain,
)
from ..table import Table


class InsuredBanks(Table):
    """What each ranked bank means to the fund, in order of id. The columns are those of `premiums`."""

    bank_id: str = bank()
    insured_deposits: float = money("Its insured deposits.", nullable=True)
    insured_basis: str = plain("How they were had.", nullable=True)
    reason: str = plain("Why there are none, if so.", nullable=True)
    failure_cost: float = money("What its failure would cost the fund.", nullable=True)
    tail_contribution: float = money("Its part of the fund's expected shortfall.", nullable=True)
    assessment_base: float = money("What its premium is charged on.", nullable=True)
