"""The catalogues cover the code."""

import re
import string

import pytest

from generate.catalogue import extracted
from relnorm.reading.notation.headers import Headers
from relnorm.reports.kinds.registry import report_of
from relnorm.text import _MESSAGE_FILES, Language, catalogue, english
from relnorm.text.translations import translations
from relnorm_formulations.schema.problem import Kind
from tests.conftest import ROOT

SOURCE = "\n".join(
    path.read_text(encoding="utf-8")
    for folder in ("formulations", "optimize", "relnorm")
    for path in (ROOT / folder).rglob("*.py")
)


def test_every_key_has_its_text():
    assert set(re.findall(r'(?:Note|say|warn|assume|_doubt)\(\s*"(\w+)"', SOURCE)) <= english().keys()


def test_every_text_has_a_translation_with_the_same_values():
    def names_in(text):
        return {field for _, field, _, _ in string.Formatter().parse(text) if field}

    for entry in filter(lambda each: each.id, extracted()):
        translation = translations("uk").get((entry.context, entry.id))
        assert translation, f"Run python -m generate, and translate this in uk.po: {entry.id}"
        assert names_in(translation) == names_in(entry.id), entry.id


@pytest.mark.parametrize("kind", Kind)
def test_every_label_reads_back_as_its_field(kind):
    problem = report_of(kind).problem
    assert problem.model_fields.keys() <= catalogue("glossary").keys()
    for row in problem.tables().values():
        headers = Headers(row, {})
        for field in row.model_fields:
            labels = [Language("en").label(field), Language("uk").label(field), catalogue("glossary")[field][3]]
            assert [headers.match(label).field for label in labels] == [field] * 3


def test_no_key_stands_in_two_files():
    assert sum(len(catalogue(part)) for part in _MESSAGE_FILES) == len(english())
