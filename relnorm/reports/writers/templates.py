"""The HTML templates of this folder. Every value put into one is escaped."""

import functools
from collections.abc import Callable, Iterable
from importlib import resources

import jinja2
from markupsafe import Markup, escape

from relnorm.reports.layout import Part, Picture
from relnorm.reports.sheets import TAG, Typesetter
from relnorm.text import Language

PAGE_WIDTH = 122
"""Characters that fit across a printed page."""


@functools.cache
def template_named(name: str) -> jinja2.Template:
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    environment.filters["unbroken"] = _with_tags_unbroken
    return environment.from_string(_text_of(name))


def _with_tags_unbroken(text: str) -> Markup:
    escaped = str(escape(text))
    return Markup(TAG.sub(r'<span class="tag">\g<0></span>', escaped) if "-" in text else escaped)


def _text_of(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")


def style_of_parts() -> str:
    return _text_of("parts.css")


def parts_as_html(
    parts: Iterable[Part], document: Typesetter, verdict: str = "none", drawn: Callable[[Picture], str] | None = None
) -> Markup:
    """For a report, and for the local page. `drawn` gives a picture's SVG in Base64."""
    named, say = [(type(part).__name__, part) for part in parts], document.language.say
    template = template_named("parts.html.j2")
    return Markup(
        template.render(document=document, say=say, parts=named, verdict=verdict, drawn=drawn, width=PAGE_WIDTH)
    )


def whole_page(title: str, body: Markup, language: Language) -> bytes:
    page = template_named("report.html.j2").render(
        title=title, body=body, language=language, style=Markup(style_of_parts())
    )
    return page.encode(errors="replace")
