import pytest
from playwright.sync_api import sync_playwright
from support.browser import Reader, launch


# Not for the whole session: Playwright's event loop would be in the way of the notebook's.
@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        chromium = launch(playwright)
        if chromium is None:
            pytest.skip("there is no Chromium on PATH")
        yield chromium


@pytest.fixture
def read(browser):
    """Opens a page, which by the test's end must have logged nothing and asked for nothing."""
    readers = []

    def open_page(path, **options):
        readers.append(Reader(browser, path, **options))
        return readers[-1]

    yield open_page
    for reader in readers:
        reader.page.close()
        assert reader.complaints == []
