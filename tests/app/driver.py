"""The program, and what a user does on its page."""

import http.client
import os
import signal
import subprocess
import sys
import urllib.parse
import zipfile

import relnorm

HOSTILE = "<img src=x onerror=document.title=7>"
KEY_MILLISECONDS = 35
"""A quick typist's."""
_SETTLED = """async () => {
    const pause = (time) => new Promise((done) => setTimeout(done, time));
    const isLoading = () => document.querySelector(".waiting")
        || Object.values(relnorm.waiting).some((calls) => calls.length);
    for (let calm = 0, end = Date.now() + 120_000; calm < 2; ) {
        if (Date.now() > end) throw new Error("the page stays busy");
        const wasLoading = isLoading();
        calm = await relnorm.ask() || wasLoading || isLoading() ? 0 : calm + 1;
        await pause(calm ? 0 : 20);
    }
    await new Promise(requestAnimationFrame);
}"""
"""The program has dealt with all that was sent, and with what the browser sent in answer to that."""
_COPIED = """async (text) => {
    await navigator.clipboard.writeText(text);
    await navigator.clipboard.readText();
    window.pasted = new Promise((done) => addEventListener("paste", () => done(), { once: true }));
}"""
"""The browser takes its time both to fill the clipboard and to paste from it."""


class Program:
    """A running `relnorm app`, which keeps its cases and its temporary files in this folder."""

    def __init__(self, folder, *arguments):
        (folder / "temporary").mkdir(exist_ok=True)
        self.folder, places = folder, {"RELNORM_KEPT": str(folder / "kept"), "TMPDIR": str(folder / "temporary")}
        command = [sys.executable, "-m", "relnorm", "app", "--no-browser", *map(str, arguments)]
        with (folder / "errors.txt").open("w") as errors:
            streams = {"stdout": subprocess.PIPE, "stderr": errors, "encoding": "utf-8"}
            self.process = subprocess.Popen(command, cwd=folder, env=_environment() | places, **streams)
        self.address = self.process.stdout.readline().strip()

    @property
    def complaints(self):
        return (self.folder / "errors.txt").read_text()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.end(signal.SIGTERM if os.name == "nt" else signal.SIGINT)

    def end(self, how):
        self.process.send_signal(how)
        try:
            self.process.wait(20)
        finally:
            self.process.kill()
            self.process.stdout.close()

    def request(self, method, path, headers=None, body=None, token=None):
        url = urllib.parse.urlsplit(self.address)
        connection = http.client.HTTPConnection(url.hostname, url.port)
        query = url.query if token is None else token and f"token={token}"
        connection.request(method, f"{path}{'&' if '?' in path else '?'}{query}", body, headers or {})
        response = connection.getresponse()
        return response.status, response.read()


def _environment():
    """NiceGUI behaves otherwise where it sees that it is under pytest."""
    return {key: value for key, value in os.environ.items() if not key.startswith("PYTEST")}


class Page:
    """One tab. Each step waits until the page has nothing more to do, but keys follow each other with no wait."""

    def __init__(self, browser, address, folder):
        self.tab, self.folder, self.faults = browser.new_page(), folder, []
        own = (address.partition("?")[0], "data:", "blob:")
        self.tab.set_default_timeout(30_000)
        self.tab.on("pageerror", lambda error: self.faults.append(error))
        self.tab.on("request", lambda sent: sent.url.startswith(own) or self.faults.append(sent.url))
        self.tab.goto(address)
        self.settle()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.check()
        self.tab.close()

    def check(self):
        """No script has failed, no other address was asked, and no text was taken for markup."""
        faults, self.faults = self.faults, []
        assert "failed unexpectedly" not in self.tab.inner_text("body")
        assert not faults and self.tab.title() == "relnorm" and not self.tab.locator("img[src=x]").count()

    def settle(self):
        self.tab.wait_for_selector("[data-name=status]", state="attached")
        self.tab.evaluate(_SETTLED)

    def come_back(self):
        """From another tab. A browser draws one that is behind only once a second."""
        self.tab.bring_to_front()
        self.settle()

    def named(self, name, within=None):
        """The first of that name that shows."""
        return (self.named(within) if within else self.tab).locator(f"[data-name='{name}']:visible").first

    def text(self, name):
        return self.named(name).inner_text().replace("\xa0", " ")

    def click(self, name, text=None):
        (self.tab.locator(f"[data-name='{name}']:visible", has_text=text).first if text else self.named(name)).click()
        self.settle()

    def keys(self, *strokes, pause=KEY_MILLISECONDS):
        """Each is a text, or a key in a list."""
        for stroke in strokes:
            if isinstance(stroke, list):
                self.tab.keyboard.press(*stroke, delay=pause)
            else:
                self.tab.keyboard.type(stroke, delay=pause)

    def type(self, name, text, within=None):
        self.named(name, within).click()
        self.keys(["ControlOrMeta+a"], text or ["Delete"], ["Enter"], pause=0)
        self.settle()

    def choose(self, name, option, within=None):
        """From a list that drops down, or from a button's menu."""
        self.named(name, within).click()
        self.tab.locator(".q-menu .q-item", has_text=option).first.click()
        self.settle()
        if self.tab.locator(".q-menu:visible [aria-multiselectable=true], .q-menu[aria-multiselectable=true]").count():
            self.keys(["Escape"])

    def upload(self, job=None, **files):
        if job:
            self.choose("job", job)
        given = [
            {"name": name, "mimeType": "text/csv", "buffer": text.encode() if isinstance(text, str) else text}
            for name, text in files.items()
        ]
        self.tab.set_input_files("#files", given)
        self.settle()

    def cell(self, address, grid="cells"):
        """As "B3". The rows "field" and "unit" are those above the table, as in "B field"."""
        column, line = (
            ord(address[0]) - ord("A"),
            {" field": "choice0", " unit": "choice1"}.get(address[1:], address[1:]),
        )
        return self.named(grid).locator(f"[row-id='{line}'] [col-id='{column}']")

    def marks(self, address, grid="cells"):
        return self.cell(address, grid).get_attribute("class").split()

    def column(self, letter, grid="cells"):
        """Its texts as they stand on the screen, from the top down."""
        cells = self.named(grid).locator(f"[row-id]:not([row-id^=choice]) [col-id='{ord(letter) - ord('A')}']")
        placed = cells.evaluate_all("cells => cells.map(cell => [cell.getBoundingClientRect().top, cell.innerText])")
        return [text for _, text in sorted(placed) if text]

    def edit(self, address, text, grid="cells"):
        self.cell(address, grid).click()
        self.keys(text, ["Enter"])
        self.settle()

    def read_as(self, address, label):
        self.cell(address).click()
        self.named("cells").locator("select").select_option(label=label)
        self.settle()

    def paste(self, address, block):
        self.tab.evaluate(_COPIED, block)
        self.cell(address).click()
        self.settle()
        self.cell(address).focus()
        self.keys(["ControlOrMeta+v"], pause=0)
        self.tab.evaluate("window.pasted")
        self.settle()

    def solve(self):
        self.click("solve")
        return self.headline

    @property
    def headline(self):
        return self.named("first_page").locator(".answer").text_content()

    def download(self, name):
        with self.tab.expect_download(timeout=60_000) as event:
            self.named(name).click()
        event.value.save_as(path := self.folder / event.value.suggested_filename)
        return path

    def problem(self):
        """The case as the command line reads it, from the archive that the page saves."""
        zipfile.ZipFile(archive := self.download("save")).extractall(folder := archive.with_suffix(""))
        return relnorm.load(folder / "case.toml")
