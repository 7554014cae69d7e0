"""From the label of a row or a column to a bank's id."""

import difflib
import re
from collections.abc import Iterable
from typing import NamedTuple

from ....schemas.messages import message
from ....schemas.text import plain_name
from ...cells import ids
from ...cells.labels import fits, label_key, without_marks
from ...layouts.returns import ReturnsLayout

TOTAL = "\0total"  # stands in place of an id for the sum of all banks
_LEAST_SIMILARITY = 0.88  # of a misspelt name, as difflib measures it
_LEGAL_FORM = re.compile(
    r"(?i)[\s,]+(?:s\.?\s?a\.?(?:\s?a\.?| de c\.?\s?v\.?)?|n\.?\s?a\.?|ltd\.?|limited|inc\.?|plc|ag|corp\.?)$"
)
_BRACKETS = re.compile(r"\(([^()]*)\)")


class BankMatch(NamedTuple):
    """What a label stands for. A subtotal has no id."""

    bank_id: str | None
    name: str | None = None
    fault: str | None = None
    note: str | None = None


class Register:
    """The banks that a layout lists, each under its names."""

    def __init__(self, layout: ReturnsLayout) -> None:
        self._layout = layout
        self._fillers = set(map(plain_name, layout.filler_words))
        names = [(name, bank_id) for bank_id, names in layout.banks.items() for name in (bank_id, *names)]
        self._by_key = {label_key(name): bank_id for name, bank_id in names}
        self._by_number = {bank_id.lstrip("0"): bank_id for bank_id in layout.banks}
        cores: dict[str, set[str]] = {}
        for name, bank_id in names:
            cores.setdefault(self._core(name), set()).add(bank_id)
        self._by_core = {core: banks.pop() for core, banks in cores.items() if core and len(banks) == 1}
        self._aliases = {label_key(alias): name for alias, name in layout.aliases.items()}
        self._spellings: dict[str, str] = {}
        self._without_form: dict[str, str] = {}
        self._guessed: dict[str, BankMatch] = {}
        self._matched: dict[str, BankMatch | None] = {}

    def _core(self, name: str) -> str:
        """The name without what is in brackets, and without the words that many names have."""
        words = plain_name(_BRACKETS.sub(" ", name)).split("_")
        return "".join(word for word in words if word not in self._fillers)

    def _first_spelling(self, name: str) -> str:
        """How the file first wrote a name that is on no list. It may gain or lose a legal form, such as S.A."""
        key = label_key(name)
        bare = label_key(_LEGAL_FORM.sub("", name))
        if key not in self._spellings:
            earlier = self._without_form.setdefault(bare, key)
            is_same = earlier != key and bare in (key, earlier)
            self._spellings[key] = self._spellings[earlier] if is_same else name
        return self._spellings[key]

    def _exact_match(self, label: str) -> BankMatch | None:
        layout = self._layout
        if label.startswith("#"):  # a formula's error, in place of a name
            return BankMatch(label, label, message("returns.row_without_bank"))
        label = ids.bank_id(label)
        label = self._aliases.get(label_key(label), label)
        name = without_marks(label)
        if any(fits(total, label_key(label)) for total in layout.total):
            return BankMatch(TOTAL)
        if layout.not_banks and re.fullmatch(layout.not_banks, name, re.IGNORECASE):
            return BankMatch(None)
        if layout.numeric_key and not label.isdecimal():
            return BankMatch(None)
        if not re.search(r"[^\W\d_]", label):
            bank_id = self._by_number.get(label.lstrip("0"), label)
            return BankMatch(bank_id, next(iter(layout.banks.get(bank_id, [])), None))
        if not layout.banks:
            return BankMatch(self._first_spelling(name))
        for key in (label_key(label), label_key(re.sub(r"\d/$", "", label))):  # a name may end in a digit
            if key in self._by_key:
                return BankMatch(self._by_key[key], name)
        return None

    def _fuzzy_match(self, label: str, taken: set[str | None]) -> BankMatch:
        """Match a label by its core words, a former name in brackets or a misspelling, to a bank not yet taken."""
        name = without_marks(label)
        free = {core: bank_id for core, bank_id in self._by_core.items() if bank_id not in taken}
        if bank_id := free.get(self._core(name)):
            return BankMatch(bank_id, name)
        likely = [core for core in map(self._core, _BRACKETS.findall(name)) if core in free]
        likely = likely or difflib.get_close_matches(self._core(name), free, cutoff=_LEAST_SIMILARITY)
        if len({free[core] for core in likely}) == 1:
            bank_id = free[likely[0]]
            known_as = next(iter(self._layout.banks[bank_id]), bank_id)
            return BankMatch(bank_id, name, note=message("returns.name_taken_for", name=name, known=known_as))
        fault = message("returns.name_unknown", layout=self._layout.name)
        return BankMatch(self._first_spelling(name), name, fault)

    def is_listed(self, label: str) -> bool:
        """Whether the label is a name or the id of a bank that the layout lists."""
        return self.id_of(label) in self._layout.banks

    def id_of(self, label: str | None) -> str | None:
        """What two labels have in common if they are of one bank."""
        if label is not None and label not in self._guessed:
            self._guessed |= self.place([label])
        return label and (self._guessed[label].bank_id or label)

    def place(self, labels: Iterable[str]) -> dict[str, BankMatch]:
        """What each label of one sheet stands for."""
        labels = list(labels)
        self._matched |= {label: self._exact_match(label) for label in labels if label not in self._matched}
        exact = {label: self._matched[label] for label in labels}
        taken = {placed.bank_id for placed in exact.values() if placed}
        return {label: placed or self._fuzzy_match(label, taken) for label, placed in exact.items()}
