"""Writes the register table into docs/link.md, in place of the one that is there."""

import re
from pathlib import Path

from packwarden_tools.registers import ADDRESSES, FIELDS

PAGE = Path(__file__).parents[1] / "docs/link.md"
HEAD = "| address | name | type | unit | meaning |\n|---|---|---|---|---|\n"


def with_table(page: str) -> str:
    table = HEAD
    for address, field in zip(ADDRESSES, FIELDS, strict=True):
        span = f"{address}–{address + field.size - 1}" if field.size > 1 else address
        table += f"| {span} | `{field.name}` | {field.kind} | {field.unit} | {field.meaning} |\n"
    before, after = page.split(HEAD)
    return before + table + re.sub(r"\A(\|.*\n)*", "", after)


if __name__ == "__main__":
    PAGE.write_text(with_table(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
