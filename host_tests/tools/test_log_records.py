"""The reader against docs/reference/store.md. Every byte and expected value here is typed from that page."""

import re
import zlib

import pytest

from packwarden_tools.blackbox import overview, read_store
from packwarden_tools.blackbox.findings import findings
from packwarden_tools.common.files import FIRMWARE
from support.store_format import boot, event, i16, lifetime, record, sample, state, u


def log(*events):
    return read_store({"state": state(), "log/00000001": b"".join(events)})


def test_an_event_typed_byte_by_byte():
    body = bytes.fromhex(
        "b7e1 01 01 3c00  07000000 02010000 100e0000 fa00 04 11 03000000"
        "2800 1e0a 2efb fd00 ccff d1 16  02 02 6869"
        "0000 280a 0000 fa00 0080 c0 10  6400 230a 18fc fb00 0080 d0 10"
    )
    (read,) = log(body + u(4, zlib.crc32(body))).events
    assert (read.boot, read.number, read.uptime_s, read.text) == (7, 258, 3600.25, "hi")
    assert (read.what, read.fault, read.holds, read.count) == ("repeated", "overcurrent_lockout", True, 3)
    now = read.readings
    assert (now.t_s, now.pack_v, now.current_a, now.temps_c) == (0, 25.9, -12.34, (25.3, -5.2))
    assert (now.alarms, now.trigger, now.charger) == (("OC_ALM",), True, False)
    assert now.blocked == ("discharge", "discharge2")
    assert [(s.t_s, s.pack_v, s.current_a, s.temps_c, s.trigger) for s in read.history] == [
        (-0.14, 26.0, 0.0, (25.0, None), False),
        (-0.04, 25.95, -10.0, (25.1, None), True),
    ]


@pytest.mark.parametrize(
    ("what", "name", "fault", "holds"),
    [
        (1, "boot", None, None),
        (2, "set", "charge_cold", True),
        (3, "cleared", "charge_cold", False),
        (4, "repeated", "charge_cold", True),
        (5, "repeated", "charge_cold", False),
        (6, "request", None, None),
        (7, "update", None, None),
        (8, "failure", None, None),
        (9, "store", None, None),
        (10, "app", None, None),
        (99, "unknown_99", None, None),
    ],
)
def test_what_happened(what, name, fault, holds):
    (read,) = log(event(1, 0, what, 2)).events
    assert (read.what, read.fault, read.holds) == (name, fault, holds)


@pytest.mark.parametrize(
    ("inputs", "outputs", "field", "value"),
    [
        (0x02, 0, "alarms", ("DT_ALM",)),
        (0x04, 0, "alarms", ("CT_ALM",)),
        (0x08, 0, "alarms", ("OV_ALM",)),
        (0x90, 0, "trigger", None),
        (0x60, 0, "charger", None),
        (0xA0, 0, "charger", True),
        (0, 0x01, "blocked", ("charge",)),
        (0, 0x06, "blocked", ("discharge",)),
        (0, 0x08, "pd_n_low", True),
        (0, 0x17, "pd_n_low", False),
        (0, 0x20, "has_thermistor2", True),
        (0, 0x1F, "has_thermistor2", False),
    ],
)
def test_a_samples_bits(inputs, outputs, field, value):
    (read,) = log(event(1, 0, own=sample(inputs=inputs, outputs=outputs))).events
    assert getattr(read.readings, field) == value


@pytest.mark.parametrize(
    ("bits", "field", "value"),
    [
        (4, "trips", 4),
        (4, "lockout", None),
        (5, "lockout", "overcurrent_lockout"),
        (6, "lockout", "lockout_record_lost"),
        (7, "lockout", "unknown_7"),
        (0b011_000, "loop2_trips", 3),
        (64, "cooling_after_trip", True),
        (128, "cooling_after_overload", True),
        (256, "heating_fast", True),
        (1024, "trip_held", True),
        (1 << 15, "thermistor_stuck", True),
        (1 << 9 | 1 << 14, "flags", ("user_block", "off_under_trigger")),
        (0b1111 << 16, "flags", ("latched_ov", "latched_ct", "latched_dt", "latched_uv")),
        (1 << 22, "flags", ("unproven_permit",)),
        (1 << 31, "flags", ("unknown_bit_31",)),
    ],
)
def test_the_states_bits(bits, field, value):
    assert getattr(read_store({"state": state(bits=bits)}).state, field) == value
    assert not getattr(read_store({"state": state(bits=0)}).state, field)


def test_the_tries_of_a_charger_are_a_count_and_no_flags():
    stored = read_store({"state": state(bits=3 << 20)}).state
    assert (stored.counts["charge_trips"], stored.flags) == (3, ())


@pytest.mark.parametrize(
    ("tail", "pack_v", "temps_c"),
    [
        (b"", None, None),
        (u(4, 25_900) + i16(253), None, None),
        (u(4, 25_900) + i16(253, -52), 25.9, (25.3, -5.2)),
        (u(4, 0) + i16(0, 0) + b"later", None, (0, 0)),
    ],
)
def test_the_state_may_end_with_readings(tail, pack_v, temps_c):
    store = read_store({"state": state(extra=tail)})
    assert (store.state.pack_v, store.state.temps_c, store.damage) == (pack_v, temps_c, [])


def test_no_bit_of_the_state_goes_unread_or_unshown():
    stores = [read_store({"state": state(bits=bits)}) for bits in (0, *(1 << bit for bit in range(32)))]
    assert len({str(overview.head(store)) for store in stores}) == len(stores)


def test_every_flag_of_the_firmware_is_read_by_its_name():
    source = (FIRMWARE / "packwarden/core/retained.py").read_text(encoding="utf-8")
    flags = re.findall(r"(?m)^([A-Z]\w+) = 1 << (\d+)", source)
    assert ("THERMISTOR_STUCK", "15") in flags
    for name, bit in flags:
        assert read_store({"state": state(bits=1 << int(bit))}).state.flags == (name.lower(),)


def test_a_stuck_thermistor_that_only_the_state_tells_of_is_a_finding():
    (finding,) = findings(read_store({"state": state(bits=1 << 15)}))
    assert (finding.why, finding.fault) == ("Still stored", "thermistor_stuck")


def test_the_files_of_one_record_with_later_fields_and_bytes_after_them():
    store = read_store(
        {
            "state": state(70_000, ended=2, credit_s=300, extra=b"later") + b"after",
            "permanent": record(3, b"\x1e\x07"),
            "serial": record(4, b"PW-0042") + record(4, b"other"),
            "calibration": record(5, i16(-500, 125, 50, -3, -640) + b"later"),
            "lifetime": lifetime(extra=b"later"),
            "state.new": b"\xb7",
            "log/00000001": b"",
        }
    )
    assert (store.damage, store.notes) == ([], [])
    assert (store.state.boots, store.state.ended, store.state.credit_s) == (70_000, "power_off", 300)
    assert (store.permanent, store.serial) == (["permanent_record_lost", "heating_fast"], "PW-0042")
    assert vars(store.calibration) == {
        "voltage_percent": -5,
        "current_percent": 1.25,
        "temps_c": (5, -0.3),
        "current_zero_a": -0.64,
    }
    assert vars(store.lifetime) == {
        "powered_s": 90_000,
        "discharging_s": 7200,
        "charging_s": 10_800,
        "charge_out_as": 36_000,
        "charge_in_as": 39_600,
        "pack_v": (19.6, 29.4),
        "current_a": (-38, 1.5),
        "temp_c": (-5.2, 61.1),
        "temp_bands_s": (1, 2, 3, 4, 5, 6, 7),
        "faults": {"charge_hot": 2, "discharge_hot": 7},
        **{"current_bands_s": None, "empty_s": None, "resistance": None, "resistance_steps": 0},
    }


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("state", b""),
        ("state", b"\0" + state()),
        ("state", state()[:-1]),
        ("state", record(2, bytes(10))),
        ("state", lifetime()),
        ("permanent", b"junk"),
        ("serial", record(4, b"")),
        ("serial", record(4, b"x" * 33)),
        ("calibration", record(5, i16(0, 0, 0, 0, 1001))),
        ("calibration", record(5, i16(0, 501, 0, 0, 0))),
        ("calibration", record(5, i16(0, 0, 0, -51, 0))),
        ("calibration", record(5, i16(0, 0, 0, 0))),
        ("lifetime", record(6, bytes(60) + b"\x01")),
    ],
)
def test_a_damaged_file_of_one_record_gives_no_value(name, data):
    store = read_store({name: data})
    assert getattr(store, name) is None
    assert [line.partition(":")[0] for line in store.damage] == [name]


def test_a_missing_state_is_damage_only_beside_events():
    assert (read_store({}).damage, read_store({}).permanent) == ([], [])
    for name in ("first", "log/00000001"):
        assert read_store({name: boot(1)}).damage == ["state: the file is missing"]


def test_a_torn_record_is_counted_and_its_length_is_not_trusted():
    store = log(event(1, 0), event(1, 1, history=[sample()] * 9)[:20], event(1, 2, extra=b"later"))
    assert [e.number for e in store.events] == [0, 2]
    assert store.damage == ["log/00000001: 20 of its 113 bytes are damaged", "event 1 of boot 1: missing"]


def test_a_payload_may_have_2048_bytes_and_no_more():
    store = log(event(1, 0, extra=bytes(2048 - 34)), event(1, 1, extra=bytes(2049 - 34)))
    assert [e.number for e in store.events] == [0]


def test_rotation_is_a_gap_but_not_damage():
    store = read_store(
        {"state": state(9), "first": event(2, 1), "log/00000040": event(5, 3) + boot(6) + event(9, 2)}
    )
    assert [str(gap) for gap in store.gaps if not gap.lost] == [
        "boot 1 and event 0 of boot 2: rotated out, or lost",
        "boots 3 to 4 and events 0 to 2 of boot 5: rotated out, or lost",
    ]
    assert store.damage == ["events 0 to 1 of boot 9: missing"]
    assert store.silent_boots == [range(7, 9)]


def test_a_copy_is_dropped_but_a_different_event_of_the_same_number_is_kept():
    store = log(event(1, 1, code=3), boot(1), boot(1), event(1, 1, code=4))
    assert [e.fault for e in store.events] == [None, "discharge_hot", "discharge_cold"]
    assert store.damage == ["event 1 of boot 1: 2 different events have this number"]


def test_what_a_later_release_wrote_is_kept_as_unknown():
    later = record(99, b"\x01") + record(1, b"\xab", version=2) + event(1, 0, code=200)
    files = {"state": record(2, b"", version=2), "log/00000001": later, "permanent": record(3, b"\xc8")}
    store = read_store({**files, "ne\x1bw": b"123"})
    assert [(r.file, r.offset, r.kind, r.version, r.payload) for r in store.unknown] == [
        ("state", 0, 2, 2, ""),
        ("log/00000001", 0, 99, 1, "01"),
        ("log/00000001", 11, 1, 2, "ab"),
    ]
    assert (store.events[0].fault, store.permanent, store.state) == ("unknown_200", ["unknown_200"], None)
    assert store.damage == ["permanent: unknown_200 is a fault code that these tools do not know"]
    assert store.notes == ["ne\\x1bw: an unknown file of 3 bytes, which was not read"]


@pytest.mark.parametrize("middle", [{}, {"log/00000002": b"torn"}])
def test_boots_are_missing_rather_than_silent_where_a_file_is_gone_or_damaged(middle):
    store = read_store(
        {"state": state(8), "log/00000001": boot(1), "log/00000003": boot(5) + boot(8)} | middle
    )
    assert (store.damage[-1], store.silent_boots) == ("boots 2 to 4: missing", [range(6, 8)])
