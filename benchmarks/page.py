"""How soon the page shows a long list, and how soon it has checked an edit: `python -m benchmarks.page`.

It needs Chromium, and the extras with which the page is tested.
"""

import io
import random
import shutil
import statistics
import tempfile
import time
from pathlib import Path

import openpyxl
from playwright.sync_api import sync_playwright

from tests.app.driver import Page, Program

ROWS, RUNS = 5000, 5
HEADER = "Part,Price,Installed,MTBF (h),Stock,Pack,Mass,Volume,Supplier,Description,Shelf,Maker,Drawing,Owner,Remark"
_CELL = "[data-name=cells] [row-id='2'] [col-id='1']"


def parts(seed: int) -> list[list[object]]:
    draw = random.Random(seed)
    rows: list[list[object]] = [list(HEADER.split(","))]
    for number in range(ROWS):
        figures = [draw.randint(1, most) for most in (900, 8, 200_000, 3, 2, 40, 20)]
        rows.append([f"P-{number}", *figures, *(f"{word} {draw.choice('ABCDEFGH')}" for word in rows[0][8:])])
    return rows


def as_csv(rows: list[list[object]]) -> bytes:
    return "\n".join(",".join(map(str, row)) for row in rows).encode()


def as_xlsx(rows: list[list[object]]) -> bytes:
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def seconds_until(page: Page, selector: str, start: float) -> float:
    page.tab.wait_for_function("selector => document.querySelector(selector)", arg=selector, polling=5)
    return time.perf_counter() - start


def measured(page: Page, name: str, content: bytes) -> tuple[float, float, float]:
    """From the drop to the cells and to the verdict, and from Enter to the mark on a mistake."""
    start = time.perf_counter()
    page.tab.set_input_files("#files", {"name": name, "mimeType": "text/csv", "buffer": content})
    shown, checked = seconds_until(page, _CELL, start), seconds_until(page, ".findings .finding", start)
    page.settle()
    page.cell("B2").click()
    page.keys("dear")
    start = time.perf_counter()
    page.tab.keyboard.press("Enter")
    marked = seconds_until(page, f"{_CELL}.error", start)
    page.click("another_case")
    return shown, checked, marked


def main() -> None:
    print("| file | the cells show | the list is checked | an edit is checked |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder, Program(Path(folder)) as program, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        with Page(browser.new_context(), program.address, Path(folder)) as page:
            for name, saved in (("parts.csv", as_csv), ("parts.xlsx", as_xlsx)):
                runs = [measured(page, name, saved(parts(seed))) for seed in range(RUNS)]
                times = (f"{statistics.median(each):.1f} s ({max(each):.1f})" for each in zip(*runs, strict=True))
                print(f"| {name} | {' | '.join(times)} |")


if __name__ == "__main__":
    main()
