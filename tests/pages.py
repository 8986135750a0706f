"""A report or a warning, as its reader sees it."""

import re
from html.parser import HTMLParser


def limits_named(*messages):
    return set(re.findall(r'limit "([a-z ]+)"', " ".join(messages)))


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.texts, self.rows = set(), [], [], []
        self.feed(path.read_text(encoding="utf-8"))
        self.words = " ".join(" ".join(self.texts).split())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]
        if tag == "tr":
            self.rows.append([])

    def handle_data(self, data):
        self.texts.append(data.strip())
        if self.lasttag in ("td", "th") and data.strip():
            self.rows[-1].append(data.strip())

    def row(self, *first_cells):
        """The other cells of the first row that begins with these."""
        count = len(first_cells)
        return next(row[count:] for row in self.rows if tuple(row[:count]) == first_cells)
