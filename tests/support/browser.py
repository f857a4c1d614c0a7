"""The web page in a real headless browser, used as a person would use it."""

import shutil
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

from tests.support.shared import require

PATIENCE_MS = 200_000  # the first fit may have to compile its kernels
_NO_GPU = ["--disable-gpu", "--disable-software-rasterizer"]


@contextmanager
def browser_tab():
    """One tab serves many visits, since a new one costs more than a whole test."""
    with sync_playwright() as playwright:
        path = shutil.which("chromium")
        reason = "No browser: install chromium, or run `playwright install chromium`."
        require(path or Path(playwright.chromium.executable_path).exists(), reason)
        expect.set_options(timeout=PATIENCE_MS)
        with playwright.chromium.launch(executable_path=path, args=_NO_GPU) as browser:
            page = browser.new_page(permissions=["clipboard-read", "clipboard-write"])
            page.set_default_timeout(PATIENCE_MS)
            yield page


class Visitor:
    """One user. It notes every request, dialog, uncaught error and breach of the page's policy."""

    def __init__(self, page, api):
        self.page = page
        self.api = api
        self.requests = []
        self.faults = []
        self.listeners = {
            "request": lambda request: self.requests.append(request),
            "pageerror": lambda error: self.faults.append(error.stack),
            "console": self._on_console,
            "dialog": self._on_dialog,
        }

    def _on_console(self, message):
        # Refusals are logged as failed loads, and are no fault of the page.
        if message.type == "error" and not message.text.startswith("Failed to load resource"):
            self.faults.append(message.text)

    def _on_dialog(self, dialog):
        if dialog.type != "confirm":
            self.faults.append(f"{dialog.type}: {dialog.message}")
        dialog.accept()

    def open(self, path="/"):
        self.page.goto(f"{self.api.url}/#{path}")
        self.enter_key(self.api.key)

    def enter_key(self, key):
        self.field("API key").fill(key)
        self.page.keyboard.press("Enter")

    def choose_file(self, name, content):
        file = {"name": name, "mimeType": "text/csv", "buffer": content}
        self.page.locator("main:not([inert]) .dropzone input").set_input_files(file)

    def field(self, label):
        return self.page.get_by_label(label, exact=True)

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def link(self, name):
        return self.page.get_by_role("link", name=name, exact=True)

    def refusal_at(self, path):
        return self.page.locator(f'[data-field="{path}"] > [role=alert]')

    def await_heading(self, text):
        expect(self.page.locator("main:not([inert]) h1")).to_have_text(text)

    def await_plot(self):
        """The width in pixels of the plot, which is 0 unless the browser could decode it."""
        image = self.page.locator(".plot:not(.stale) img")
        return image.evaluate("image => image.decode().then(() => image.naturalWidth)")

    def download(self, button):
        with self.page.expect_download() as started:
            self.button(button).click()
        return started.value.suggested_filename, Path(started.value.path()).read_bytes()

    def fits_a_narrow_screen(self):
        size = self.page.viewport_size
        self.page.set_viewport_size({"width": 320, "height": 600})
        width = self.page.evaluate("document.documentElement.scrollWidth")
        self.page.set_viewport_size(size)
        return width <= 320


@contextmanager
def visiting(page, api):
    """A visit in which nothing may go wrong, leave the server, or show the key in an address."""
    visitor = Visitor(page, api)
    for event, listener in visitor.listeners.items():
        page.on(event, listener)
    yield visitor
    addresses = [page.url, *(request.url for request in visitor.requests)]
    for event, listener in visitor.listeners.items():
        page.remove_listener(event, listener)
    page.evaluate("sessionStorage.clear()")
    page.goto("about:blank")
    assert visitor.faults == []
    for address in addresses:
        assert address.removeprefix("blob:").startswith(f"{api.url}/")
        assert api.key not in address
