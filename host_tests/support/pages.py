"""An HTML report, read back: its text, and the data that it gives uPlot to draw."""

import json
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

    def curve(self, signal):
        return curves(self.root.find(f".//*[@id='{signal}']"))[0]

    def extremes(self, signal):
        lows, highs = self.curve(signal)["series"]
        return min(lows), max(highs)

    def lane(self, name, kind="bars"):
        """The start and the end of each bar, in seconds."""
        drawing = self.root.find(f".//*[@data-lane='{name}']/*[@data-bars]")
        return [t_s for bar in json.loads(drawing.get("data-bars"))[kind] for t_s in bar]

    def outside_references(self):
        """uPlot's first line names its home page, in a comment."""
        source = self.source.replace("/*! https://github.com/leeoniya/uPlot ", "")
        return re.findall(r"://|\bsrc=|href=(?!\"#)|url\(|@import|<link|fetch\(|import\(", source)


def curves(element):
    return [json.loads(drawing.get("data-curve")) for drawing in element.iterfind(".//*[@data-curve]")]


def words(element):
    return " ".join("".join(element.itertext()).split())


def style(element, name):
    return float(re.search(rf"{name}:([^;p]+)", element.get("style"))[1])
