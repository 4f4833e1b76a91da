"""Works the tracing page as a person would, with a hand that misses by a few pixels."""

import random
import subprocess
import sys
from contextlib import contextmanager


@contextmanager
def tracing(page, sheet, out):
    """Runs `pumpwarden trace`, and opens its page."""
    command = [sys.executable, "-m", "pumpwarden", "trace", sheet, "--out", out, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            page.goto(process.stdout.readline().split()[-1])
            page.wait_for_selector("#picture[href]")
            yield Tracer(page, process)
        finally:
            process.kill()


class Tracer:
    """Places are shares of the picture's width and height."""

    def __init__(self, page, process):
        self.page, self.process, self._random = page, process, random.Random(1)

    def on_screen(self, place):
        box = self.page.locator("#picture").bounding_box()
        return box["x"] + place[0] * box["width"], box["y"] + place[1] * box["height"]

    def click(self, place, miss=3, **options):
        self.page.mouse.click(*(each + self._random.uniform(-miss, miss) for each in self.on_screen(place)), **options)

    def mark_axis(self, name, unit, marks):
        self.page.get_by_role("group", name=f"{name} axis", exact=True).get_by_label("Unit").select_option(unit)
        for value, place in marks.items():
            self.click(place)
            self.page.keyboard.type(str(value))

    def open(self, title):
        self.page.locator("summary", has_text=title).click()

    def save(self):
        """Returns what the command then prints."""
        self.page.get_by_role("button", name="Save as").click()
        assert self.process.wait(30) == 0
        return self.process.stdout.read()
