"""Following a page of the manual."""

import re
import shlex
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)


def commands(page):
    """The arguments of each `loanwatch` command in the page's blocks of shell."""
    lines = [shlex.split(line, comments=True) for block in blocks(page, "sh") for line in block.splitlines()]
    assert all(program == "loanwatch" for program, *_ in lines)
    return [arguments for _, *arguments in lines]


def follow_tutorial(command):
    """Each command's result by its name, with `command`'s workspace as `us`. Give it beside `downloads`."""
    results = {}
    for name, flag, workspace, *arguments in commands("tutorial.md"):
        assert (flag, workspace) == ("-w", command.root.name)
        results[name] = command(name, *arguments)
    return results
