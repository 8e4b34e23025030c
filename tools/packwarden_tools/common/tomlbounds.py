"""How large and how deep a TOML file may be. docs/reference/commands.md lists these limits.

The text is measured before it is parsed: tomllib recurses into each bracket, and takes time and memory by
the square of a dotted key's length.
"""

import re
from collections.abc import Iterator

MOST_BYTES = 2_000_000
# A file together with those that it names, each as often as it is named.
MOST_FILES_IN_ALL, MOST_BYTES_IN_ALL = 200, 4_000_000
DEEPEST = 20
LONGEST_WORD = 100  # a number, or a bare key
LONGEST_TEXT = 10_000
MOST_ENTRIES = 10_000  # in one list or table
MOST_WORDS = 200_000  # keys and values, in all

# A string need not be closed, so that no token is tried twice. The parser says what is wrong with it.
_TOKEN = re.compile(
    r"""
      \#[^\n]*
    | (?P<quotes>"{3}|'{3}|"|')
    | (?P<word>[\w+-]+)
    | (?P<mark>[][{}.,=]|\n+)
    """,
    re.VERBOSE,
)
_INSIDE = {
    '"""': re.compile(r'((?:[^"\\]|\\.|"(?!""(?!")))*+)"{0,3}', re.DOTALL),
    "'''": re.compile(r"((?:[^']|'(?!''(?!')))*+)'{0,3}"),
    '"': re.compile(r'((?:[^"\\\n]|\\.)*+)"?'),
    "'": re.compile(r"([^'\n]*)'?"),
}


def excess_in_text(text: str) -> str | None:
    """The first thing that is past a limit, with its line and the remedy."""
    brackets = dots = words = 0
    for at, kind, token in _tokens(text):
        if kind == "mark":
            brackets += (token in ("[", "{")) - (token in ("]", "}"))
            dots = dots + 1 if token == "." else 0
        else:
            words += 1
        if words > MOST_WORDS:
            problem = f"there are over {MOST_WORDS:,} keys and values by here; split the file"
        elif max(brackets, dots + 1) > DEEPEST:
            problem = f"lists, tables or keys are nested over {DEEPEST} deep; close or remove some"
        elif kind != "mark" and len(token) > (most := LONGEST_TEXT if kind == "text" else LONGEST_WORD):
            problem = f"{token[:20]!r}... has {len(token):,} characters; shorten it to {most:,} or fewer"
        else:
            continue
        line = text.count("\n", 0, at) + 1
        return f"line {line}: {problem}"
    return None


def _tokens(text: str) -> Iterator[tuple[int, str, str]]:
    """Where each begins; whether it is text, a word or a mark; and the token. Comments are left out."""
    at = 0
    while found := _TOKEN.search(text, at):
        at = found.end()
        if found["quotes"] and (inside := _INSIDE[found["quotes"]].match(text, at)):
            at = inside.end()
            yield found.start(), "text", inside[1]
        elif found.lastgroup:
            yield found.start(), found.lastgroup, found[0]


def long_lists(value: object, key: str = "") -> Iterator[str]:
    """Each list or table in the parsed file that has too many entries."""
    if not isinstance(value, dict | list):
        return
    if len(value) > MOST_ENTRIES:
        yield f"{key or 'the file'} has {len(value):,} entries; keep {MOST_ENTRIES:,} or fewer"
    elif isinstance(value, dict):
        for name, item in value.items():
            yield from long_lists(item, f"{key}.{name}" if key else name)
    else:
        for number, item in enumerate(value, 1):
            yield from long_lists(item, f"{key}[{number}]")
