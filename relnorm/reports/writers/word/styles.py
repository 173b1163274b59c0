"""The page and the styles of a Word document. The looks are in styles, so an editor changes them in one place."""

import datetime

import docx
from docx.document import Document as Package
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.opc.constants import RELATIONSHIP_TYPE
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Mm, Pt, RGBColor
from docx.styles.style import ParagraphStyle

from relnorm.text import Language, printable

_PAGE, _MARGIN = (Mm(210), Mm(297)), Mm(20)
TEXT_WIDTH = Mm(170)
TABLE_FONT_SIZE = 8.5
CELL_MARGIN = Pt(4)
_FONT = "Arial"
_LOCALES = {"en": "en-GB", "uk": "uk-UA"}
_HEADING_SIZES = (14, 12, 11, 10, 10, 10, 10, 10, 10)
_DARK_BLUE, _GREY = RGBColor(0x17, 0x3F, 0x6F), RGBColor(0x55, 0x5C, 0x66)
_PROPERTY_LENGTH_MAX = 255
_WORD_2013 = "15"
"""An older mode makes Word open the file in compatibility mode."""
_BOXES = {"Status": ("1F5FA8", "EEF3F9"), "Alarm": ("B5403C", "FBEFEE"), "Change": ("E08A1E", "FDF1DE")}
"""The colours of the bar beside such a paragraph, and of its ground."""
_SIDES = ("top", "left", "bottom", "right", "insideH", "insideV")
_TABLE_STYLE = f"""<w:style {nsdecls("w")} w:type="table" w:customStyle="1" w:styleId="Figures">
<w:name w:val="Figures"/><w:basedOn w:val="TableNormal"/>
<w:tblPr>
<w:tblBorders>{"".join(f'<w:{side} w:val="single" w:sz="4" w:color="A9B1BA"/>' for side in _SIDES)}</w:tblBorders>
<w:tblCellMar><w:left w:w="{CELL_MARGIN.twips}" w:type="dxa"/><w:right w:w="{CELL_MARGIN.twips}" w:type="dxa"/>
</w:tblCellMar>
</w:tblPr>
<w:tblStylePr w:type="firstRow"><w:tcPr><w:shd w:val="clear" w:color="auto" w:fill="E3ECF7"/></w:tcPr></w:tblStylePr>
</w:style>"""


def blank_package(title: str, language: Language) -> Package:
    package = docx.Document()
    page = package.sections[0]
    page.page_width, page.page_height = _PAGE
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = _MARGIN
    _describe(package, title, _LOCALES[language.code])
    _set_styles(package)
    return package


def _describe(package: Package, title: str, locale: str) -> None:
    """Nothing is kept of the library's own template: not its author, its dates or its thumbnail."""
    properties = package.core_properties
    properties.title, properties.language = printable(title)[:_PROPERTY_LENGTH_MAX], locale
    properties.author = properties.comments = ""
    properties.created = properties.modified = datetime.datetime.now(datetime.UTC)
    relations = package.part.package.rels
    for key in [key for key, each in relations.items() if each.reltype == RELATIONSHIP_TYPE.THUMBNAIL]:
        del relations[key]
    for element in (*package.styles.element.iter(qn("w:lang")), *package.settings.element.iter(qn("w:themeFontLang"))):
        element.set(qn("w:val"), locale)
    for setting in package.settings.element.iter(qn("w:compatSetting")):
        if setting.get(qn("w:name")) == "compatibilityMode":
            setting.set(qn("w:val"), _WORD_2013)


def _set_styles(package: Package) -> None:
    def style(name: str, size: float, before: float, after: float) -> ParagraphStyle:
        if name not in package.styles:
            package.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = package.styles["Normal"]
        own = package.styles[name]
        own.element.get_or_add_rPr()._remove_rFonts()  # a theme's font would prevail over the name
        own.font.name, own.font.size = _FONT, Pt(size)
        own.paragraph_format.space_before, own.paragraph_format.space_after = Pt(before), Pt(after)
        own.paragraph_format.line_spacing = 1.0
        return own

    style("Normal", 10, 0, 6).paragraph_format.widow_control = True
    style("List Bullet", 10, 0, 4)
    style("Title", 22, 0, 8).font.color.rgb = _DARK_BLUE
    subtitle = style("Subtitle", 14, 0, 12)
    subtitle.font.italic, subtitle.font.color.rgb = False, _DARK_BLUE
    for level, size in enumerate(_HEADING_SIZES, 1):
        heading = style(f"Heading {level}", size, size + 2, 4)
        heading.font.bold, heading.font.italic, heading.font.color.rgb = True, False, _DARK_BLUE
    style("TOC Heading", 12, 18, 4).font.color.rgb = _DARK_BLUE
    style("toc 1", 10, 3, 1)
    style("toc 2", 10, 0, 1).paragraph_format.left_indent = Mm(6)
    clause = style("Clause", 10, 0, 5).paragraph_format
    clause.left_indent, clause.first_line_indent = Mm(16), Mm(-16)
    caption = style("Caption", 9, 6, 3)
    caption.font.color.rgb, caption.paragraph_format.keep_with_next = _DARK_BLUE, True
    style("Table Text", TABLE_FONT_SIZE, 1.5, 1.5)
    style("Table Heading", TABLE_FONT_SIZE, 1.5, 1.5).font.bold = True
    style("Table Note", TABLE_FONT_SIZE, 3, 6).font.color.rgb = _GREY
    style("Formula", 9, 0, 8).paragraph_format.left_indent = Mm(8)
    style("Footer", 8, 0, 0).paragraph_format.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    for name, (bar, ground) in _BOXES.items():
        box = style(name, 10, 0, 6)
        box.paragraph_format.left_indent = Pt(8)
        border = f'<w:pBdr {nsdecls("w")}><w:left w:val="single" w:sz="24" w:space="5" w:color="{bar}"/></w:pBdr>'
        box.element.pPr.insert(0, parse_xml(border))
        box.element.pPr.insert(1, parse_xml(f'<w:shd {nsdecls("w")} w:val="clear" w:color="auto" w:fill="{ground}"/>'))
    package.styles.element.append(parse_xml(_TABLE_STYLE))
