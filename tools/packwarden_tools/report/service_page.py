"""The technician's page. Its scripts hold no table of their own: each comes from the tools' source, here."""

from importlib.metadata import version
from pathlib import Path

from packwarden.core import retained
from packwarden.core.faults import FIRST_APP_CODE
from packwarden_tools import registers
from packwarden_tools.blackbox import archive, events, live, over_link, overview, records, singles, words
from packwarden_tools.blackbox.dump import MOST_BYTES, MOST_FILES
from packwarden_tools.board.description import UNITS, unit_of
from packwarden_tools.board.limits import Limits
from packwarden_tools.board.link import BAUDS, Settings
from packwarden_tools.common.faults import ADVICE, FAULTS, LOCKOUTS, NO_TRIPS, SERIOUS
from packwarden_tools.device import link, modbus, pack, ports
from packwarden_tools.health import figures, rules, verdict
from packwarden_tools.report.demonstration import demonstration_pack
from packwarden_tools.report.page import is_page, render


def is_service_page(data: bytes) -> bool:
    return is_page(data) and b"<title>Service \xc2\xb7 Packwarden</title>" in data


def write_service_page(path: Path, settings: Settings) -> None:
    tables = {
        "tools": version("packwarden"),
        "faults": _faults(),
        "units": UNITS | {limit: unit_of(limit) for limit in Limits.model_fields},
        "store": _store(),
        "health": _health(),
        "repl": _repl(),
        "link": _link(),
        "demonstration": demonstration_pack(),
    }
    render("service/page.html.j2", path, tables=tables, settings=settings, bauds=BAUDS)


def _faults() -> dict[str, object]:
    return {
        name: ADVICE[name]._asdict()
        | {
            "code": fault.code,
            "serious": name in SERIOUS,
            "lockout": name in LOCKOUTS,
            "trip": name not in NO_TRIPS,
        }
        for name, fault in FAULTS.items()
    }


def _store() -> dict[str, object]:
    layouts = {"event": events.EVENT, "sample": events.SAMPLE, "head": records.HEAD} | {
        name.lower(): getattr(singles, name) for name in ("STATE", "LIFETIME", "WEAR", "GAUGE")
    }
    return {
        "layouts": {name: layout.format for name, layout in layouts.items()},
        "kinds": {
            name.lower(): getattr(records, name)
            for name in ("EVENT", "STATE", "PERMANENT", "SERIAL", "LIFETIME", "GAUGE")
        },
        "version": records.VERSION,
        "what": events.WHAT,
        "holds": events.HOLDS,
        "noReading": events.NO_READING,
        "firstAppCode": FIRST_APP_CODE,
        "firstAppNumber": events.FIRST_APP_NUMBER,
        "lockouts": singles.LOCKOUTS,
        "tripsMask": retained.TRIPS,
        "storedFaults": {
            name: getattr(retained, name.upper()) for name in FAULTS if hasattr(retained, name.upper())
        },
        "resetCauses": words.RESET_CAUSES,
        "updates": words.UPDATES,
        "dump": {"format": archive.FORMAT, "version": archive.VERSION},
        "mostBytes": MOST_BYTES,
        "mostFiles": MOST_FILES,
    }


def _health() -> dict[str, object]:
    return {
        "rules": [
            rule._asdict() | {"tests": [test._asdict() for test in rule.tests]} for rule in rules.RULES
        ],
        "verdicts": list(rules.VERDICTS.items()),
        "causes": rules.CAUSES,
        "returnIt": verdict.RETURN_IT,
        "forNow": list(verdict.FOR_NOW.items()),
        "rows": [row._asdict() for row in figures.ROWS],
        "decimals": figures.DECIMALS,
        "selftestPassed": figures.SELFTEST_PASSED,
        "atRestA": figures.AT_REST_A,
        "chargedV": figures.CHARGED_V,
        "possibleV": figures.POSSIBLE_V,
        "leastSteps": figures.LEAST_STEPS,
        "tempBands": overview.TEMP_BANDS,
        "currentBands": overview.CURRENT_BANDS,
    }


def _repl() -> dict[str, object]:
    return {
        "pico": ports.MICROPYTHON_PICO,
        "enter": link.ENTER_RAW.decode(),
        "leave": link.LEAVE_RAW.decode(),
        "prompt": link.RAW_PROMPT.decode(),
        "answerMs": 1000 * link.ANSWER_S,
        "chunkBytes": live.CHUNK_BYTES,
        "code": {
            "snapshot": pack.SNAPSHOT,
            "clear": f"{pack.FIND_PACK}pack.clear()\nanswer = None",
            "unsaved": live.UNSAVED,
            "list": live.LIST,
            "read": live.READ,
            "readFromTheRelease": live.READ_FROM_THE_RELEASE,
        },
    }


def _link() -> dict[str, object]:
    fields = zip(registers.ADDRESSES, registers.FIELDS, strict=True)
    return {name: value for name, value in vars(registers).items() if name.isupper()} | {
        "FIELDS": [(field.name, field.kind, address, field.size) for address, field in fields],
        "SINGLES": over_link.SINGLE_FILES,
        "ABOUT": over_link.ABOUT_FILES,
        "LOG_PREFIXES": over_link.LOG_PREFIXES,
        "REPLY_MS": 1000 * modbus.REPLY_S,
        "TRIES": modbus.TRIES,
    }
