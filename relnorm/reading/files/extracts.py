"""Some rows of a sheet or of a text file, read again and written in the manner of that file."""

import codecs
import datetime
import io
import re
from dataclasses import dataclass, field, replace
from pathlib import Path

from relnorm.reading.files.delimited import split_at
from relnorm.reading.files.formats import read_grids
from relnorm.reading.files.grid import Cell, Grid, Marks, Position, Saved, sheet_name
from relnorm.reading.files.number_formats import NumberFormat
from relnorm.reading.files.text import decode, encoding_of, read_bytes
from relnorm_formulations.errors import refuse
from relnorm_formulations.messages import message_of

EXTENSIONS = (".csv", ".tsv", ".txt", ".xlsx")
_MARKED = ("utf-32-le", "utf-32-be", "utf-8", "utf-16-le", "utf-16-be")
_TIME_FORMATS = {
    datetime.date: "yyyy-mm-dd",
    datetime.datetime: "yyyy-mm-dd hh:mm:ss",
    datetime.time: "hh:mm:ss",
    datetime.timedelta: "[h]:mm:ss",
}


@dataclass
class Extract:
    grid: Grid
    rows: list[int] = field(default_factory=list)
    """Those to be written."""
    decimal: str = "."
    numbers: dict[Position, float] = field(default_factory=dict)
    """The texts that a workbook is to hold as numbers."""
    encoding: str = "utf-8"
    mark: str = "\ufeff"
    """The byte-order mark, or nothing."""
    typed: list[str] = field(default_factory=list)
    """The rows of a text file as they stand in it, each with its line ending."""

    @classmethod
    def of(cls, grid: Grid) -> "Extract":
        """With the cells back in a copy of the grid, as the case corrects them, and with no row chosen yet."""
        if not (saved := grid.saved):
            return cls(replace(grid, rows=list(grid.rows), marks=Marks(), edited={}))
        data = read_bytes(saved.path)
        if Saved.of(saved.path, data, saved.encoding) != saved:
            raise refuse(grid.place, "has changed since it was read: solve the case again")
        if grid.delimiter:
            text = decode(data, grid.path, saved.encoding).rstrip("\x1a")
            extract, lines = cls(split_at(grid.delimiter, text, grid.path)), io.StringIO(text, newline="").readlines()
            ends = extract.grid.lines or []
            extract.typed = ["".join(lines[start:end]) for start, end in zip([0, *ends], ends, strict=False)]
            marked = next((name for name in _MARKED if data.startswith("\ufeff".encode(name))), None)
            stated = saved.encoding if data.isascii() and b"\0" not in data and _is_known(saved.encoding) else None
            extract.encoding = marked or stated or encoding_of(data, grid.path, saved.encoding)
            extract.mark = "\ufeff" if marked else ""
        else:
            sheets = read_grids(saved.path, saved.encoding, len)
            extract = cls(next(each for each in sheets if each.sheet == grid.sheet))
        extract.grid.path, extract.grid.saved = grid.path, saved
        for position, value in grid.edited.items():
            extract.grid.edit(*position, value)
        return extract

    def cells(self, row: int) -> list[tuple[Cell, NumberFormat]]:
        found = []
        for column, cell in enumerate(self.grid.rows[row]):
            if isinstance(cell, ValueError):
                raise refuse(self.grid.where(row, column), message_of(cell))
            found.append((cell, self.grid.marks.formats.get(column, {}).get(row) or NumberFormat()))
        return found


def _is_known(encoding: str | None) -> bool:
    """Plain ASCII is read whatever the case says, but a new name in it must be in the case's code page."""
    try:
        return codecs.encode("a", encoding or "") == b"a"
    except LookupError:
        return False


def figure(number: float, decimal: str) -> str:
    """A whole number has no decimals, and no number has just three, as 1,234 might be read as thousands."""
    text = f"{number:.15g}"
    return (text + "0" * bool(re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text))).replace(".", decimal)


def as_file(extracts: list[Extract], path: Path) -> bytes:
    if path.suffix.casefold() == ".xlsx":
        return _as_workbook(extracts, path)
    if len(extracts) > 1:
        raise refuse(path, "cannot hold the lines of several sheets: name an .xlsx file")
    (extract,), own = extracts, extracts[0].grid.delimiter
    delimiter = "\t" if path.suffix.casefold() == ".tsv" else own or ("," if extract.decimal == "." else ";")
    ending = re.search(r"(\r\n|\r|\n)\Z", extract.typed[0] if extract.typed else "")
    lines = (_line(extract, row, delimiter) + (ending[0] if ending else "\r\n") for row in extract.rows)
    try:
        return (extract.mark + "".join(lines)).encode(extract.encoding)
    except UnicodeEncodeError as error:
        raise refuse(
            extract.grid.place,
            'is in {name}, which has no "{text}": save the table as UTF-8, or write back to an .xlsx file',
            name=extract.encoding,
            text=error.object[error.start : error.end],
        ) from None


def _line(extract: Extract, row: int, delimiter: str) -> str:
    """A cell that has not changed keeps its quotes and its spaces."""
    texts = [_text(cell, shown, extract) for cell, shown in extract.cells(row)]
    typed: list[str] = []
    if delimiter == extract.grid.delimiter and row < len(extract.typed):
        line, sign = extract.typed[row].rstrip("\r\n"), re.escape(delimiter)
        if not texts:
            return line  # such as "sep=;"
        typed = re.findall(rf'((?: *"(?:[^"]|"")*")?[^{sign}]*){sign}', line + delimiter)
    for at, text in enumerate(texts):
        old = typed[at].lstrip(" ") if at < len(typed) else ""
        if old and text == re.sub(r'^"((?:[^"]|"")*)"', lambda inner: inner[1].replace('""', '"'), old):
            texts[at] = typed[at]
        elif old.startswith('"') or set(text) & {delimiter, '"', "\r", "\n"}:
            texts[at] = '"' + text.replace('"', '""') + '"'
    return delimiter.join(texts)


def _text(cell: Cell, shown: NumberFormat, extract: Extract) -> str:
    """What a cell's format says goes into its text. A workbook's text is kept from becoming a formula."""
    if isinstance(cell, datetime.timedelta):
        return f"{figure(cell.total_seconds() / 3600, extract.decimal)} h"
    if isinstance(cell, bool) or not isinstance(cell, int | float):
        is_formula = not extract.typed and re.match(r"\s*(?:[=@]|[-+](?![\d\s.,]*$))", str(cell))
        return f"'{cell}" if is_formula else str(cell)
    if shown.digits and float(cell).is_integer():
        return f"{int(cell):0{shown.digits}d}"
    if shown.percent:
        return f"{figure(100 * cell, extract.decimal)}% {shown.text}".strip()
    text = str(cell) if isinstance(cell, int) else figure(cell, extract.decimal)
    return text if shown.shortened else f"{text} {shown.text}".strip()


def _format_code(cell: Cell, shown: NumberFormat) -> str:
    number = "0.0###########%" if shown.percent else "#,##0," if shown.shortened else "0" * shown.digits or "General"
    words = shown.text.replace('"', "")
    in_time = (code for sort, code in reversed(_TIME_FORMATS.items()) if isinstance(cell, sort))
    return next(in_time, f'{number}" {words}"' if words else number)


def _as_workbook(extracts: list[Extract], path: Path) -> bytes:
    import xlsxwriter

    stream = io.BytesIO()
    options = {"in_memory": True, "remove_timezone": True, "nan_inf_to_errors": True}
    with xlsxwriter.Workbook(stream, options) as book:
        styles: dict[str, object] = {}
        for extract in extracts:
            name = sheet_name(extract.grid.sheet or "").strip("' ")
            page = book.add_worksheet(None if book.get_worksheet_by_name(name) else name)
            places = {row: at for at, row in enumerate(extract.rows)}
            for top, left, bottom, right in extract.grid.marks.merges:
                if all(row in places for row in range(top, bottom + 1)) and (top, left) != (bottom, right):
                    page.merge_range(places[top], left, places[bottom], right, "")
            for row, at in places.items():
                for column, (text, shown) in enumerate(extract.cells(row)):
                    cell = extract.numbers.get((row, column), text)
                    if (code := _format_code(cell, shown)) not in styles:
                        styles[code] = book.add_format({"num_format": code})
                    write = page.write_string if isinstance(cell, str) else page.write
                    if cell != "" and write(at, column, cell, styles[code]):
                        raise refuse(
                            path, "would pass Excel's limits on the size of a cell or a sheet: name a .csv file"
                        )
            page.autofit()
    return stream.getvalue()
