"""The manual's pages, parted into code blocks, headings and prose."""

import re
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(DOCS.glob("*.md"))]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


@dataclass(frozen=True)
class Page:
    text: str

    @classmethod
    def read(cls, path):
        return cls(path.read_text(encoding="utf-8"))

    def blocks(self, *languages):
        return [(language, code) for language, code in FENCE.findall(self.text) if language in languages]

    @property
    def prose(self):
        return FENCE.sub("", self.text)

    @property
    def spans(self):
        return re.findall(r"`([^`\n]+)`", self.prose)

    @property
    def links(self):
        return re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`\n]+`", "", self.prose))

    @property
    def anchors(self):
        """As GitHub makes them. It numbers a repeated heading, and no link should depend on that."""
        headings = re.findall(r"^#+ (.*)", self.prose, re.MULTILINE)
        return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}

    def section(self, heading):
        """What lies under a heading of the second level."""
        return Page(self.text.split(f"\n## {heading}\n")[1].split("\n## ")[0])

    @property
    def rows(self):
        """The cells of every table, each as the list of its code spans."""
        lines = (line for line in self.prose.splitlines() if line.startswith("| "))
        return [[Page(cell).spans for cell in line[2:-2].split(" | ")] for line in lines]


def shell_lines(code):
    return [line for line in code.replace("\\\n", " ").splitlines() if line.strip()]
