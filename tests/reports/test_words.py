"""Each language has every phrase, term, warning and reason."""

import re
import string

import pytest

from loanwatch.reports.content.bank_sheet import RISKIER
from loanwatch.reports.words.terms import PageLanguage
from loanwatch.reports.words.vocabulary import WORDS, glossary, phrases, sentences
from loanwatch.risk.monitoring.reasons import SENTENCES
from loanwatch.risk.monitoring.warnings import Thresholds, warning_rules
from loanwatch.schemas.settings.supervision import WarningSettings
from loanwatch.schemas.views.ratios import RATIOS
from loanwatch.tasks.records import record


def blanks(text):
    return {(name, form) for _, name, form, _ in string.Formatter().parse(text) if name}


def shape(words):
    return {name: shape(each) if isinstance(each, dict) else blanks(each) for name, each in words.items()}


def test_both_languages_have_the_same_phrases_and_terms():
    assert shape(phrases("es")) == shape(phrases("en"))
    assert list(glossary("es")) == list(glossary("en"))


def test_every_phrase_that_a_page_asks_for_is_there():
    sources = [*WORDS.parent.glob("*.py"), *WORDS.parent.glob("templates/*.html")]
    text = "".join(path.read_text(encoding="utf-8") for path in sources)
    asked = set(re.findall(r"""say(?:\.plain|\.name)?\(["'](\w+)["']""", text))
    assert len(asked) > 150 and asked <= set(phrases("en"))


def test_every_reason_and_warning_has_spanish_and_every_warning_a_name():
    assert shape(sentences("es", "reasons")) == shape(SENTENCES)
    rules = warning_rules(record(Thresholds, WarningSettings()))
    every = {*rules, "doubtful_units", "doubtful_filing", "missing_filing", "unranked"}
    assert set(sentences("es", "warnings")) == set(phrases("en")["rule_names"]) == every
    assert all(
        blanks(sentences("es", "warnings")[name]) == blanks(rule.sentence) for name, rule in rules.items()
    )


def test_every_ratio_is_shown_and_defined():
    assert tuple(RISKIER) == RATIOS and set(RATIOS) <= set(glossary("en"))


@pytest.mark.parametrize("language", ["en", "es"])
def test_no_form_belongs_to_two_terms(language):
    forms = [form.lower() for term in glossary(language).values() for form in term.forms]
    assert len(forms) == len(set(forms))


def test_a_term_is_explained_in_our_phrase_and_never_in_what_fills_it():
    shown = PageLanguage("en")("gap_uncalibrated", names="<b>equity</b>")
    assert "popovertarget=t-calibrated>calibrated<" in shown
    assert shown.endswith("&lt;b&gt;equity&lt;/b&gt;.")
