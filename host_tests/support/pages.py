"""An HTML report, read back against its own axes."""

import re
from html.parser import HTMLParser
from xml.etree.ElementTree import TreeBuilder


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.source = source
        self._tree = TreeBuilder()
        self.feed(source)
        self.root = self._tree.close()

    def handle_starttag(self, tag, attrs):
        self._tree.start(tag, {name: value or "" for name, value in attrs})
        if tag in ("meta", "br"):
            self._tree.end(tag)

    def handle_endtag(self, tag):
        self._tree.end(tag)

    def handle_data(self, data):
        self._tree.data(data)

    def text(self, query):
        return words(self.root.find(query))

    def seconds(self, x):
        last_tick = self.root.find(".//*[@class='track ticks']")[-1]
        return float(x) / style(last_tick, "--x") * number(last_tick.text)

    def value(self, signal, y):
        first, *_, last = self.root.find(f".//*[@id='{signal}']//*[@class='scale']")
        (y0, v0), (y1, v1) = ((style(t, "top"), number(words(t).split()[-2])) for t in (first, last))
        return v0 + (float(y) - y0) * (v1 - v0) / (y1 - y0)

    def extremes(self, signal):
        outline = self.root.find(f".//*[@id='{signal}']//*[@class='signal']").get("d")
        values = [self.value(signal, y) for y in re.findall(r"V([\d.]+)", outline)]
        return min(values), max(values)

    def lane(self, name, kind="bars"):
        """The start and the end of each bar, in seconds."""
        path = self.root.find(f".//*[@data-lane='{name}']//*[@class='{kind}']").get("d")
        return [self.seconds(x) for bar in re.findall(r"M(\S+) \d+H([^V]+)V", path) for x in bar]


def words(element):
    return " ".join("".join(element.itertext()).split())


def number(text):
    return float(text.replace("−", "-"))


def style(element, name):
    return float(re.search(rf"{name}:(-?[\d.]+)", element.get("style"))[1])
