"""The HTML templates of this folder. Every value put into one is escaped."""

import functools
from importlib import resources

import jinja2

PAGE_WIDTH = 122
"""Characters that fit across a printed page."""


@functools.cache
def template_named(name: str) -> jinja2.Template:
    source = resources.files(__package__).joinpath(name).read_text(encoding="utf-8")
    return jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined).from_string(source)
