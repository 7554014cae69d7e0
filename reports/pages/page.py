"""Rendering a template as one file that loads nothing from anywhere."""

import base64
import hashlib
from functools import cache
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

_TEMPLATES = Path(__file__).parents[1] / "templates"
_SCRIPTS = ("sheet.js", "table.js", "report.js")  # as one script, of which the last starts the others


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.policies["json.dumps_kwargs"] = {"ensure_ascii": False, "separators": (",", ":")}
    return environment


@cache
def _style_and_script(sheets: tuple[str, ...]) -> dict[str, object]:
    style = "".join((_TEMPLATES / name).read_text(encoding="utf-8") for name in sheets)
    script = "".join((_TEMPLATES / name).read_text(encoding="utf-8") for name in _SCRIPTS)
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return {"style": Markup(style), "script": Markup(script), "script_digest": digest}


def compile_templates() -> None:
    """Do now what rendering would do on first use."""
    for name in _environment().list_templates(["html"]):
        _environment().get_template(name)


def render(template: str, **values: object) -> str:
    """The page's security policy lets it run its own script and no other. A notice needs no styles for charts."""
    sheets = ("page.css",) if template == "notice.html" else ("page.css", "report.css")
    return _environment().get_template(template).render(**_style_and_script(sheets), **values)


def render_part(template: str, **values: object) -> Markup:
    """A template that is only a piece of a page."""
    return Markup(_environment().get_template(template).render(**values))
