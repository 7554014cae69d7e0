"""The glossary, and the names that the reports give to warnings and ratios."""

import pytest

from loanwatch.reports.content.bank_sheet import RISKIER
from loanwatch.reports.words.terms import PageLanguage
from loanwatch.reports.words.vocabulary import glossary
from loanwatch.risk.monitoring.warnings import Thresholds, warning_rules
from loanwatch.schemas.messages import catalogue
from loanwatch.schemas.settings.supervision import WarningSettings
from loanwatch.schemas.views.ratios import RATIOS
from loanwatch.tasks.records import record


def test_every_warning_has_a_name():
    rules = warning_rules(record(Thresholds, WarningSettings()))
    every = {*rules, "doubtful_units", "doubtful_filing", "missing_filing", "unranked"}
    every |= {"evergreening", "misclassified", "deposit_outflow", "capital_runway", "regulatory_capital"}
    assert set(catalogue()["report"]["rule_names"]) == every


def test_every_ratio_is_shown_and_defined():
    assert set(RISKIER) == set(RATIOS) and set(RATIOS) <= set(glossary("en"))


@pytest.mark.parametrize("language", ["en", "es"])
def test_no_form_belongs_to_two_terms(language):
    forms = [form.lower() for term in glossary(language).values() for form in term.forms]
    assert len(forms) == len(set(forms))


def test_a_term_is_explained_in_our_phrase_and_never_in_what_fills_it():
    shown = PageLanguage("en")("gap_uncalibrated", names="<b>equity</b>")
    assert "popovertarget=t-calibrated>calibrated<" in shown
    assert shown.endswith("&lt;b&gt;equity&lt;/b&gt;.")
