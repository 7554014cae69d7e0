"""The strings of the source from which stored notes and refusals are made, found without running it."""

import ast
import re
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[2]
SOURCES = [
    "readers/**/*.py",
    "tasks/ingest/*.py",
    "tasks/stages/*.py",
    "risk/monitoring/*.py",
    "warehouse/bank_figures.py",
    "schemas/inputs.py",
]

# What has words and is no stored message, by kind: a file, or a file and a name at its top level.
NOT_STORED = {
    "words that filings are read by": [
        "readers/cells/dates.py:_NAMES",
        "readers/cells/durations.py",
        "readers/formats/plain.py:_RATE_TYPES",
        "readers/layout_returns.py:ReturnsLayout",
        "readers/tables/suggestion.py:_is_flow",
    ],
    "translated by names of their own": [
        "risk/monitoring/peers.py",
        "risk/monitoring/reasons.py",
        "risk/monitoring/warnings.py",
    ],
}
# Names of two words or more that only the program sees, or that are the same in any language.
LABELS = {"last cell", "no day", "the whole book", "price --past-loans"}

# The functions whose last argument is a noun of a message, and may be a single word.
_TAKE_A_NOUN = ("enforce", "reject_duplicates", "summed_up")
# SQL, regular expressions, TOML and XML.
_CODE = re.compile(r"\b(SELECT|UPDATE|FROM)\b|\\|^\^|^\s*#|^\S+ = |<\S")


def skeletons(text):
    """A string's pieces between semicolons, with unnamed blanks, and with none at either end."""
    pieces = re.sub(r"(\{[^{}]*\})+", "{}", text).split("; ")
    return {bare for piece in pieces if re.search("[a-z]", bare := piece.strip("{} ,.:"))}


def _called(node):
    return ast.unparse(node.func).rpartition(".")[2] if isinstance(node, ast.Call) else ""


def _text(node):
    if isinstance(node, ast.JoinedStr):
        return "".join(part.value if isinstance(part, ast.Constant) else "{}" for part in node.values)
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else None


def _children(node):
    """What is inside a node, less docstrings, the names of steps, and errors that only the terminal shows."""
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return []
    if isinstance(node, ast.Raise) and re.match("(Loanwatch|Usage|Value|Contract)Error", _called(node.exc)):
        return []
    if isinstance(node, ast.JoinedStr):
        return [part.value for part in node.values if isinstance(part, ast.FormattedValue)]
    return [each for each in ast.iter_child_nodes(node) if each not in getattr(node, "decorator_list", [])]


def _walk(node):
    yield node
    for child in _children(node):
        yield from _walk(child)


def _statements():
    """Each statement at the top level of a source, with its file and its name."""
    for path in sorted(path for pattern in SOURCES for path in ROOT.glob(pattern)):
        for statement in ast.parse(path.read_text(encoding="utf-8")).body:
            names = (each.id for each in ast.walk(statement) if isinstance(each, ast.Name))
            yield path.relative_to(ROOT).as_posix(), getattr(statement, "name", next(names, "")), statement


def _nodes(file, statement):
    """Of a declared column, only what a message takes from it: the rest is for the manual."""
    if file == "schemas/inputs.py" and isinstance(statement, ast.ClassDef):
        keywords = [each for each in ast.walk(statement) if isinstance(each, ast.keyword)]
        return [each.value for each in keywords if each.arg in ("hint", "otherwise")]
    return list(_walk(statement))


def _in_views():
    sql = re.sub("--.*", "", (ROOT / "warehouse/format/views.sql").read_text(encoding="utf-8"))
    return re.findall("'(.*?)'", re.sub(r"' \|\| \S+ \|\| '", "{}", sql))


def _is_prose(text):
    return len(re.findall(r"\b[A-Za-z]+\b", text)) > 1 and " " in text and not _CODE.search(text)


@cache
def strings():
    """Every string of the sources as `file, name, text, is_prose`. `name` is that of its top-level statement."""
    found = [("warehouse/format/views.sql", "", text, _is_prose(text)) for text in _in_views()]
    for file, name, statement in _statements():
        nodes = _nodes(file, statement)
        nouns = [node.args[-1] for node in nodes if _called(node) in _TAKE_A_NOUN]
        for node in nodes:
            if (text := _text(node)) is not None:
                found.append((file, name, text, node in nouns or _is_prose(text)))
    return found
