"""A specification for each supplier, as Word documents in one archive."""

import io
import zipfile

from relnorm.reports.document import Document
from relnorm.reports.sheets import Sheet, Typesetter
from relnorm.reports.specification.suppliers import SupplierSpecification, specifications_of
from relnorm.reports.writers.word.pages import Pages
from relnorm_formulations.allocation.verified import CHAPTER

_VERIFICATION = CHAPTER + 1


def as_archive(document: Document) -> bytes:
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for specification in specifications_of(document.answer, document.language):
            archive.writestr(specification.file_name, _as_word(specification))
    return stream.getvalue()


def _as_word(specification: SupplierSpecification) -> bytes:
    say, language = specification.say, specification.language
    identity = say("srs_identity", number=specification.number, revision=specification.revision)
    pages = Pages(f"{identity}  ·  {specification.supplier}", Typesetter(language))
    pages.text(say("srs_title"), "Title")
    pages.text(specification.problem.title or "", "Subtitle")
    cover = {
        "document_number": specification.number,
        "revision": specification.revision,
        "supplier": specification.supplier,
    }
    for key, text in cover.items():
        pages.text(f"{language.name(key)}: {text}", is_bold=True)
    pages.contents(say("srs_contents"))
    chapters = {
        "srs_scope": _add_scope,
        "srs_terms": _add_terms,
        "spec_requirements": _add_requirements,
        "spec_verification": _add_verification,
        "srs_changes": _add_changes,
    }
    for number, (key, add) in enumerate(chapters.items(), 1):
        pages.heading(f"{number} {say(key)}", starts_page=number == 1)
        add(pages, specification)
    pages.signatures(["prepared_by", "srs_for_customer", "srs_for_supplier"])
    return pages.close()


def _add_table(pages: Pages, introduction: str, sheet: Sheet) -> None:
    if len(sheet):
        pages.text(introduction, stays_with_next=True)
        pages.table(sheet)
        pages.gap()


def _add_scope(pages: Pages, specification: SupplierSpecification) -> None:
    _add_table(pages, specification.say("srs_purpose"), specification.scope)
    pages.text(specification.say("srs_conditions" if specification.in_force else "srs_nothing_left"))


def _add_terms(pages: Pages, specification: SupplierSpecification) -> None:
    pages.bullets(specification.terms)


def _add_requirements(pages: Pages, specification: SupplierSpecification) -> None:
    for item in specification.items:
        pages.heading(f"{item.number} {item.heading}", level=2)
        for number, sentence in item.clauses:
            pages.clause(number, sentence)


def _add_verification(pages: Pages, specification: SupplierSpecification) -> None:
    say = specification.say
    for number, sentence in specification.rules:
        pages.clause(f"{_VERIFICATION}.{number}", sentence)
    for title, sheet, note in (
        ("matrix", specification.matrix, ""),
        ("risks", specification.risks, say("srs_of_risks")),
    ):
        if len(sheet):
            pages.heading(say(f"srs_{title}"), level=2)
            _add_table(pages, note, sheet)


def _add_changes(pages: Pages, specification: SupplierSpecification) -> None:
    say, last = specification.say, specification.last_revision
    if last and len(changes := specification.changes):
        _add_table(pages, say("srs_changed_since", revision=last), changes)
    else:
        pages.text(say("srs_unchanged_since", revision=last) if last else say("srs_first_issue"))
