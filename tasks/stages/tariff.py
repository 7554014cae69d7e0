"""Each bank's band and premium, from its probability of failing."""

from ...risk.insurance.deposits import DepositRules, deposit_premiums
from ...risk.insurance.tariff import TariffRules
from ...schemas.stages.banks import FailureProbabilities
from ...schemas.stages.insurance import InsuredBanks
from ...schemas.views.insurance import Premiums
from ..context import Period
from ..records import record
from .stage import Scope, stage


@stage("the tariff", Scope.PERIOD, reads=[FailureProbabilities, InsuredBanks], writes=[Premiums])
def set_the_tariff(period: Period) -> None:
    """Put each ranked bank in its band, at rates that raise what the flat fee raises."""
    settings = period.settings
    banks = period.read(FailureProbabilities).join(
        period.read(InsuredBanks), on="bank_id", maintain_order="left"
    )
    if len(banks):
        rules = record(DepositRules, settings.premiums)
        premiums = deposit_premiums(banks, rules, record(TariffRules, settings.tariff))
        period.write(Premiums, premiums.select(list(Premiums.dtypes())))
