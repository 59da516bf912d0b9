"""Chromium, driven as a person would."""

import base64
import os
from contextlib import contextmanager, suppress
from pathlib import Path

from selenium import webdriver
from selenium.common import WebDriverException
from selenium.webdriver import ActionChains
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select

from .processes import PATIENCE, tool, wait_for
from .web import PASSWORD

FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-dev-shm-usage",
    "--window-size=1280,900",
]


class Page:
    def __init__(self, driver, url):
        self.driver, self.url = driver, url

    def open(self, path):
        self.driver.get(self.url + path)

    def evaluate(self, expression):
        """None while the page is being replaced."""
        try:
            return self.driver.execute_script(f"return {expression}")
        except WebDriverException:
            return None

    def text(self):
        return self.evaluate("document.body.innerText") or ""

    def wait_for(self, text):
        wait_for(lambda: text in self.text(), f"{text!r} on the page")

    def fill(self, **fields):
        for name, value in fields.items():
            self.driver.find_element(By.NAME, name).clear()
            self.driver.find_element(By.NAME, name).send_keys(value)

    def press(self, label):
        """Follows the first link or button with this label."""
        self.evaluate("window.stale = true")

        self.click(
            f'//input[@value="{label}"] | //a[contains(., "{label}")] | //button[.="{label}"]', By.XPATH
        )
        wait_for(
            lambda: self.evaluate("!window.stale && document.readyState === 'complete'"), "the next page"
        )

    def choose(self, **fields):
        for name, value in fields.items():
            Select(self.driver.find_element(By.NAME, name)).select_by_value(value)

    def click(self, selector, by=By.CSS_SELECTOR):
        def click():
            # A live update may replace the element between finding and clicking it.
            with suppress(WebDriverException):
                self.driver.find_element(by, selector).click()
                return True

        wait_for(click, selector)

    def type(self, keys):
        ActionChains(self.driver).send_keys(keys).perform()

    def check_widths(self, name):
        """Nothing sticks out on a phone, a tablet or a desktop. $SCREENSHOTS names a folder for pictures."""
        for width, height in [(360, 740), (768, 1024), (1280, 800)]:
            screen = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
            self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
            assert self.evaluate("document.documentElement.scrollWidth") <= width, f"{name} at {width}"
            if folder := os.environ.get("SCREENSHOTS"):
                wait_for(lambda: self.evaluate("[...document.images].every(i => i.complete)"), "the pictures")
                tall = self.evaluate("document.documentElement.scrollHeight")
                clip = {"x": 0, "y": 0, "width": width, "height": tall, "scale": 1}
                options = {"captureBeyondViewport": True, "clip": clip}
                shot = self.driver.execute_cdp_cmd("Page.captureScreenshot", options)["data"]
                Path(folder, f"{name}-{width}.png").write_bytes(base64.b64decode(shot))
        self.driver.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})

    def errors(self):
        return [
            each for each in self.driver.get_log("browser") if each["source"] in ("security", "javascript")
        ]

    def sign_in(self, name="ana", password=PASSWORD):
        self.fill(name=name, password=password)
        self.press("Sign in")


@contextmanager
def chromium(folder):
    """What it downloads, PDFs too, goes into `folder`."""
    options = webdriver.ChromeOptions()
    options.binary_location = tool("chromium")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    saving = {"download.default_directory": str(folder), "plugins.always_open_pdf_externally": True}
    options.add_experimental_option("prefs", saving)
    as_root = ["--no-sandbox"] if os.geteuid() == 0 else []
    for flag in [*FLAGS, *as_root, f"--user-data-dir={folder}/profile"]:
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(tool("chromedriver"))) as driver:
        driver.set_page_load_timeout(PATIENCE)
        yield driver
