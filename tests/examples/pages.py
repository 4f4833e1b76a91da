"""Finds the examples in the README and the manual."""

import re
import textwrap
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

_FENCED = r"^(?P<indent> *)```(?P<language>\w*)[^\n]*\n(?P<text>.*?)^(?P=indent)```$"
_INDENTED_COMMANDS = r"(?<=\n\n)(?P<commands>(?:    pumpwarden [^\n]*\n)+)"


@dataclass(frozen=True)
class Example:
    page: Path
    line: int
    language: str
    text: str
    lead: str  # the paragraph before it

    def __str__(self):
        return f"{self.page.name}:{self.line}"

    @property
    def file_name(self):
        """The name under which the paragraph before it tells the reader to save it, if it does."""
        names = re.findall(rf"`([\w./-]+\.{self.language})`", self.lead)
        return names[-1] if names else None


def examples_of(page):
    source, found = page.read_text(encoding="utf-8"), []
    for match in re.finditer(f"{_FENCED}|{_INDENTED_COMMANDS}", source, re.MULTILINE | re.DOTALL):
        before = source[: match.start()]
        language = "sh" if match["commands"] else match["language"]
        text = textwrap.dedent(match["commands"] or match["text"])
        found.append(Example(page, before.count("\n") + 1, language, text, before.rstrip().rpartition("\n\n")[2]))
    return found


EXAMPLES = [example for page in PAGES for example in examples_of(page)]
