"""The page's wording: labels in place of keys, and no word of case files or commands."""

import re
import string

import pytest

from generate.catalogue import extracted
from relnorm.text import LANGUAGES, english
from relnorm.text.page import PageLanguage, stand_ins
from relnorm_formulations.errors import InputError, none_of
from relnorm_formulations.messages import Message, Note

OF_A_CASE_FILE = re.compile(
    r"\w = [\"\[{…\w]|\{\{|\[\[|\[\w+\]|[a-z]_[a-z]|`|--\w|relnorm [a-z]+ [A-Z]|Python|pip |timedelta"
    r"|true (or|або) false|(under|[ув]) columns|(with|by|умовою) where"
    r"|[Bb]eside (the|this) (log's )?file|[Пп]оряд із файлом|(state|задайте) defaults"
)
OF_TOML_ITSELF = ("is not a map of", "is a setting of the case, but")
NOT_ON_THE_PAGE = (
    "is not KEY=VALUE",
    "--strict",
    "--port",
    "Dask",
    "pip install",
    "timedelta64",
    '{{ file = "{name}", sheet',  # a part that the stand-in of its message leaves out
)
TEXTS = [(entry.context, entry.id) for entry in extracted() if entry.id]


def names_in(template):
    return {name for _, name, _, _ in string.Formatter().parse(template) if name}


@pytest.mark.parametrize("code", LANGUAGES)
def test_no_message_tells_the_user_to_write_toml_or_a_command(code):
    page, found = PageLanguage(code), []
    for key, template in TEXTS:
        is_spared = any(part in template for part in (*OF_TOML_ITSELF, *NOT_ON_THE_PAGE))
        if not is_spared and not (key or "").startswith("app_"):
            text = re.sub(r"(?<!\{)\{\w+[^{}]*\}", "“…”", page.template(template, key))
            found += [text] if OF_A_CASE_FILE.search(text) else []
    assert found == []


def test_each_stand_in_is_for_a_message_and_uses_only_its_values():
    templates = {template for _, template in TEXTS}
    for key, own in stand_ins().items():
        assert key in english() or key in templates, key
        assert names_in(own) <= names_in(english().get(key, key)), key


@pytest.mark.parametrize("code", LANGUAGES)
def test_labels_leave_every_value_in_its_place(code):
    page = PageLanguage(code)
    for key, template in TEXTS:
        assert names_in(page.template(template, key)) == names_in(stand_ins().get(key or template, template))


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        (
            InputError("unit_cost", Message("is empty: give a name"), "parts", 0, "unit_cost").line,
            '“Parts” row 1 "unit_cost": Unit cost: is empty: give a name',
        ),
        (InputError("log.work_kinds.cost", Message("is empty")).line, "Log, Words for work, cost: is empty"),
        (InputError("history.period", Message("is empty")).line, "History, Length of a period: is empty"),
        (InputError("targte", Message("is empty")).line, "targte: is empty"),
        (none_of("mtbf", "model", ("exact", "published")), '"mtbf" is not known: use “Exact” or “Published”'),
        (
            Note("misspelt_column", table="parts", column="unit_costs", field="unit_cost"),
            "Parts: the column “unit_costs” is not used, only carried to the output. Is “Unit cost” meant?",
        ),
        (
            Note("exact_pfd_breaks_limit", names=["pfd_max"]),
            "“pfd_max”: the simplified PFD keeps the limit, but the exact one does not. "
            "Set “PFD formula” to “Exact” to plan by that.",
        ),
    ],
)
def test_keys_become_labels_and_the_users_own_text_stays(message, expected):
    assert PageLanguage().tell(message) == expected
