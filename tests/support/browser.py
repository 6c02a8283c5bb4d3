"""Using a report in Chromium, as its reader would."""

import shutil

from gc_backtrader.report.output.page import report_page
from gc_backtrader.report.present import describe

_OFFLINE = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
_READOUT = """box => [...box.children].map(part => [
    part.querySelector("strong")?.textContent ?? "",
    [...part.querySelectorAll("p")].map(row => [...row.children].map(cell => cell.lastChild?.data)),
])"""


def launch(playwright):
    """None where there is no Chromium."""
    for name in ("chromium", "chromium-browser", "google-chrome"):
        if path := shutil.which(name):
            return playwright.chromium.launch(executable_path=path, args=_OFFLINE)
    return None


def settle(page):
    page.locator("[aria-busy=true]").first.wait_for(state="detached")


def without_stills(result, folder):
    """A result's page. The stills are slow to draw, and tested elsewhere."""
    path = folder / "page.html"
    path.write_text(report_page(describe(result), {}), encoding="utf-8")
    return path


class Reader:
    def __init__(self, browser, path, **options):
        # Far from UTC, where a date read on the reader's clock would be a day early.
        usual = {"viewport": {"width": 1200, "height": 1200}, "timezone_id": "America/Los_Angeles"}
        self.page, self.complaints, self._url = (
            browser.new_page(**usual | options),
            [],
            path.as_uri(),
        )
        self.page.on("console", lambda message: self.complaints.append(message.text))
        self.page.on("pageerror", self.complaints.append)
        self.page.on("request", self._note_request)
        self.page.goto(self._url)
        self.stage = self.page.locator(".stage").first
        if options.get("java_script_enabled", True):
            settle(self.page)

    def _note_request(self, request):
        if request.url != self._url and not request.url.startswith("data:"):
            self.complaints.append(request.url)

    def click(self, name):
        self.page.get_by_role("button", name=name, exact=True).first.click()
        settle(self.page)

    def toggle(self, name):
        """A legend's entry or title."""
        self.stage.locator(".legend button", has_text=name).first.click()
        settle(self.page)

    def choose(self, label, option):
        self.page.get_by_label(label, exact=True).select_option(label=option)
        settle(self.page)

    def press(self, *keys):
        for key in keys:
            self.stage.press(key)
            settle(self.page)

    def point(self, across, down=0.5):
        """The place at these shares of the chart's width and height."""
        box = self.stage.bounding_box()
        return box["x"] + across * box["width"], box["y"] + down * box["height"]

    def drag(self, start, end):
        self.page.mouse.move(*self.point(start))
        self.page.mouse.down()
        self.page.mouse.move(*self.point(end), steps=2)
        self.page.mouse.up()
        settle(self.page)

    def status(self):
        return self.page.locator(".status").first.inner_text()

    def window(self):
        """The first and the last date on show."""
        return self.status().split(",")[0].split(" to ")

    def readout(self):
        """Its heading, and its rows by the title of their part; those without one are under ""."""
        parts, found = self.stage.locator(".readout").evaluate(_READOUT), {}
        for title, rows in parts:
            found.setdefault(title, {}).update(rows)
        return parts[0][0], found

    def plotted(self, expression):
        return self.stage.locator(".plot").evaluate(f"plot => {expression}")

    def panel_heights(self):
        """In pixels, by title."""
        titles = self.stage.locator(".legend [aria-expanded=true]").all_inner_texts()
        axes = [f"yaxis{number if number > 1 else ''}" for number in range(1, len(titles) + 1)]
        layout = self.plotted("plot.layout")
        shares = [layout[axis]["domain"][1] - layout[axis]["domain"][0] for axis in axes]
        return {
            title: share * layout["height"] for title, share in zip(titles, shares, strict=True)
        }

    def table(self, title):
        return self.page.locator(f"section:has(> h3:text-is('{title}'))")

    def rows(self, holder):
        return [row.split("\t") for row in holder.locator("tbody tr:visible").all_inner_texts()]
