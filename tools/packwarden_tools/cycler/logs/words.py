"""A heading as lower-case words, however they are joined."""

import re
import unicodedata

# As in tempC, MOSTemp and vCell; but not in mA or mAmps.
_AT_A_CAPITAL = re.compile(
    r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Za-z])(?!(?<=[muμ])(?:Amp|Volt|Sec))(?=[A-Z][a-z]{2})"
)
# As in TESTTIME and Zelltemperatur.
_BEFORE_A_QUANTITY = re.compile(r"(?<=[a-z]{2})(?=time|current|voltage|temperatur|capacity|kapazitat)")
_ACCENTS = re.compile("[\u0300-\u036f]")
# Phrases whose own words would mislead, and the Chinese headings of Neware's exports.
_MEANINGS = {
    "time of day": "clock time",
    "since start": "total",
    "总": "total",
    "测试": "test",
    "绝对": "absolute",
    "时间": "time",
    "电流": "current",
    "电压": "voltage",
    "温度": "temperature",
    "容量": "capacity",
    "充电": "charge",
    "放电": "discharge",
}
_PHRASES = re.compile("|".join(_MEANINGS))


def words(name: str) -> list[str]:
    """TestTime, TESTTIME, test_time and Test Time 2 all give test and time."""
    text = _AT_A_CAPITAL.sub(" ", _ACCENTS.sub("", unicodedata.normalize("NFKD", name)))
    text = _BEFORE_A_QUANTITY.sub(" ", text.lower().replace("μ", "u").replace("_", " "))
    return re.findall("[a-z]+", _PHRASES.sub(lambda phrase: f" {_MEANINGS[phrase[0]]} ", text))
