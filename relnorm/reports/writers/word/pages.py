"""A Word document, written from top to bottom.

python-docx makes the package and holds the pictures. Text and tables are written as XML, since that library takes
minutes to add the thousands of tables of a large system one cell at a time.
"""

import io
from collections.abc import Iterable, Sequence
from xml.sax.saxutils import escape

from docx.oxml import OxmlElement, parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Mm, Pt, Twips

from relnorm.reports.sheets import TAG, Column, Sheet, Typesetter
from relnorm.reports.writers.word.styles import TEXT_WIDTH, blank_package
from relnorm.reports.writers.word.widths import INDENT, widths_of
from relnorm.text import printable

_TEXT = '<w:t xml:space="preserve">'
_FIELD_END = '<w:r><w:fldChar w:fldCharType="end"/></w:r>'
_LEVELS_LISTED = 2
_KEPT_WHOLE = 8
"""A table with no more rows than this is not split between pages."""
_ROW_LENGTH_MAX = 1_000
"""A row with more characters may be split, as it might not fit any page."""
_FOOTER_LENGTH = 70
_PARTS_PARSED_AT_ONCE = 20
"""Moving one large piece of XML into the document takes far longer than moving it in small ones."""
_SIGNATURE_HEIGHT = 28
_SIGNATURE_SHARES = (0.18, 0.42, 0.22, 0.18)


def _twips(points: float) -> int:
    return Pt(points) // Twips(1)


def _run(text: str, is_bold: bool = False) -> str:
    looks = "<w:rPr><w:b/></w:rPr>" if is_bold else ""
    words = escape(printable(text))
    if "-" in words:
        words = TAG.sub(lambda tag: tag[0].replace("-", f"</w:t><w:noBreakHyphen/>{_TEXT}"), words)
    return f"<w:r>{looks}{_TEXT}{words}</w:t></w:r>" if text else ""


def _paragraph(runs: str, style: str, stays_with_next: bool = False, layout: str = "") -> str:
    keep = "<w:keepNext/>" if stays_with_next else ""
    return f'<w:p><w:pPr><w:pStyle w:val="{style}"/>{keep}{layout}</w:pPr>{runs}</w:p>'


def _field_start(instruction: str) -> str:
    begin, separate = (f'<w:r><w:fldChar w:fldCharType="{kind}"/></w:r>' for kind in ("begin", "separate"))
    return f"{begin}<w:r><w:instrText>{instruction}</w:instrText></w:r>{separate}"


def _field(instruction: str) -> str:
    """Word fills it in."""
    return _field_start(instruction) + _run("1") + _FIELD_END


class Pages:
    """Styles are named by their identifiers, which are their names without spaces."""

    def __init__(self, title: str, typesetter: Typesetter) -> None:
        self.typesetter, self.language = typesetter, typesetter.language
        self._package = blank_package(title, self.language)
        self._parts: list[str] = []
        self._headings: list[tuple[int, str]] = []
        self._contents_at: int | None = None
        self._add_footer(title)

    def _add_footer(self, title: str) -> None:
        short = title if len(title) <= _FOOTER_LENGTH else f"{title[:_FOOTER_LENGTH]}…"
        before, between, after = self.language.say("page_of", page="|", pages="|").split("|")
        runs = _run(f"{short}  ·  {before}") + _field("PAGE") + _run(between) + _field("NUMPAGES") + _run(after)
        footer = self._package.sections[0].footer.paragraphs[0]
        footer._p.extend(parse_xml(f"<w:p {nsdecls('w')}>{runs}</w:p>"))

    def text(self, text: str, style: str = "Normal", stays_with_next: bool = False, is_bold: bool = False) -> None:
        if text:
            self._parts.append(_paragraph(_run(text, is_bold), style, stays_with_next))

    def heading(self, text: str, level: int = 1, starts_page: bool = False) -> None:
        layout = "<w:pageBreakBefore/>" if starts_page else ""
        runs = _run(text)
        if self._contents_at is not None and level <= _LEVELS_LISTED:
            mark = len(self._headings)
            runs = f'<w:bookmarkStart w:id="{mark}" w:name="_Toc{mark}"/>{runs}<w:bookmarkEnd w:id="{mark}"/>'
            self._headings.append((level, text))
        self._parts.append(_paragraph(runs, f"Heading{level}", layout=layout))

    def contents(self, title: str) -> None:
        """Links to the headings that follow. It has no page numbers, which only the reader's program could know."""
        self.text(title, "TOCHeading")
        self._flush()
        self._contents_at = len(self._package.element.body) - 1

    def _fill_in_contents(self, at: int) -> None:
        for mark, (level, text) in enumerate(self._headings):
            start = "" if mark else _field_start(f'TOC \\o "1-{_LEVELS_LISTED}" \\h \\n')
            end = _FIELD_END if mark + 1 == len(self._headings) else ""
            entry = _paragraph(
                f'{start}<w:hyperlink w:anchor="_Toc{mark}">{_run(text)}</w:hyperlink>{end}', f"toc{level}"
            )
            self._package.element.body.insert(at + mark, parse_xml(f"<w:body {nsdecls('w')}>{entry}</w:body>")[0])

    def clause(self, number: str, text: str) -> None:
        self._parts.append(_paragraph(f"{_run(number, is_bold=True)}<w:r><w:tab/></w:r>{_run(text)}", "Clause"))

    def bullets(self, texts: Iterable[str]) -> None:
        for text in texts:
            self.text(text, "ListBullet")

    def pairs(self, pairs: Iterable[tuple[str, str]]) -> None:
        self.bullets(f"{label}: {value}" for label, value in pairs)

    def picture(self, png: bytes, description: str, height_max: float | None = None) -> None:
        """The height is in millimetres."""
        self._flush()
        shape = self._package.add_picture(io.BytesIO(png), width=TEXT_WIDTH)
        if height_max and shape.height > Mm(height_max):
            shape.width, shape.height = int(shape.width * Mm(height_max) / shape.height), Mm(height_max)
        shape._inline.docPr.set("descr", description)
        for side in ("distL", "distR"):  # LibreOffice would otherwise push it into the margin
            shape._inline.set(side, "0")

    def table(self, sheet: Sheet, widths: Sequence[float] | None = None, row_height: float = 0) -> None:
        """Under its title, if it has one. Its header is repeated on every page. Widths and heights are in points."""
        twips = list(map(_twips, widths or widths_of([sheet], self.typesetter)))
        self.text(sheet.title, "Caption")
        grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in twips)
        header = [
            _cell(column.label, column, width, "TableHeading", stays_with_next=True)
            for column, width in zip(sheet.columns, twips, strict=True)
        ]
        lines = zip(*map(self.typesetter.cells, sheet.columns), strict=True)
        rows = "".join(self._row(sheet, row, texts, twips, row_height) for row, texts in enumerate(lines))
        self._parts.append(
            f'<w:tbl><w:tblPr><w:tblStyle w:val="Figures"/><w:tblW w:w="{sum(twips)}" w:type="dxa"/>'
            '<w:tblLayout w:type="fixed"/><w:tblLook w:val="0420" w:firstRow="1"/></w:tblPr>'
            f"<w:tblGrid>{grid}</w:tblGrid>"
            f"<w:tr><w:trPr><w:cantSplit/><w:tblHeader/></w:trPr>{''.join(header)}</w:tr>{rows}</w:tbl>"
        )
        self.text(sheet.footnote, "TableNote")

    def _row(self, sheet: Sheet, row: int, texts: Sequence[str], twips: list[int], height: float) -> str:
        is_short, is_group = sum(map(len, texts)) <= _ROW_LENGTH_MAX, sheet.has_members(row)
        stays = is_short and (is_group or row + 1 < len(sheet) <= _KEPT_WHOLE)
        cells = [
            _cell(text, column, width, "TableText", stays, sheet.indent(column, row), is_group)
            for text, column, width in zip(texts, sheet.columns, twips, strict=True)
        ]
        looks = "<w:cantSplit/>" if is_short else ""
        looks += f'<w:trHeight w:val="{_twips(height)}"/>' if height else ""
        return f"<w:tr><w:trPr>{looks}</w:trPr>{''.join(cells)}</w:tr>"

    def gap(self) -> None:
        """After a table, which Word would otherwise join to a table that follows, or set hard against text."""
        self._parts.append(_paragraph("", "TableText"))

    def signatures(self, roles: Sequence[str]) -> None:
        """Only the roles are filled in."""
        say, blank = self.language.say, [""] * len(roles)
        labels = [say("signer_name"), say("signer_signature"), self.language.name("date")]
        columns = [Column("role", say("signer_role"), "text", list(map(say, roles)))]
        columns += [Column("", label, "text", blank) for label in labels]
        self.heading(say("heading_signatures"))
        widths = [share * TEXT_WIDTH.pt for share in _SIGNATURE_SHARES]
        self.table(Sheet("signatures", "", columns), widths, _SIGNATURE_HEIGHT)
        self.gap()

    def _flush(self) -> None:
        end = self._package.element.body.sectPr
        for start in range(0, len(self._parts), _PARTS_PARSED_AT_ONCE):
            xml = "".join(self._parts[start : start + _PARTS_PARSED_AT_ONCE])
            for element in list(parse_xml(f"<w:body {nsdecls('w')}>{xml}</w:body>")):
                if element.tag == qn("w:tbl"):  # it may be large, so its rows go one by one
                    end.addprevious(table := OxmlElement("w:tbl"))
                    table.extend(list(element))
                else:
                    end.addprevious(element)
        self._parts = []

    def close(self) -> bytes:
        self._flush()
        if self._contents_at is not None:
            self._fill_in_contents(self._contents_at)
        self._package.save(stream := io.BytesIO())
        return stream.getvalue()


def _cell(
    text: str, column: Column, width: int, style: str, stays_with_next: bool, indent: int = 0, is_bold: bool = False
) -> str:
    layout = f'<w:ind w:left="{_twips(INDENT * indent)}"/>' if indent else ""
    layout += '<w:jc w:val="right"/>' if column.numeric else ""
    paragraph = _paragraph(_run(text, is_bold), style, stays_with_next, layout)
    return f'<w:tc><w:tcPr><w:tcW w:w="{width}" w:type="dxa"/></w:tcPr>{paragraph}</w:tc>'
