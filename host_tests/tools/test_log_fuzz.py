"""Whatever the bytes, the reader does not crash, invent a record, or lose one that is untouched."""

import csv
import io
import json
from contextlib import redirect_stdout
from itertools import accumulate

from hypothesis import given
from hypothesis import strategies as st

from packwarden_tools.blackbox import export, read_store
from packwarden_tools.blackbox.dump import Dump, read_dump
from packwarden_tools.common.faults import FAULTS
from packwarden_tools.report import log_plots
from packwarden_tools.report.log_table import print_log
from support.fuzzing import fuzz
from support.store_format import event, record, sample, state, u

# False starts, one with a length that would swallow the records after it, and erased flash.
LURES = [b"\xb7", b"\xb7\xe1", b"\xb7\xe1\x01\x01\x00\x08", b"\xb7\xe1\x01\x01\x22\x00", b"\xff" * 8]
NOISE = st.one_of(st.sampled_from(LURES), st.binary(max_size=24))
WRITTEN = st.lists(st.tuples(st.integers(0, 2**32 - 1), st.integers(0, 4), NOISE), min_size=1, max_size=8)
# Where, how many bytes go, and what comes instead.
EDITS = st.lists(st.tuples(st.integers(0, 1000), st.integers(0, 60), NOISE), max_size=4)
FLIPS = st.lists(st.tuples(st.integers(0, 1000), st.integers(0, 7)), max_size=2)


@fuzz(600)
@given(WRITTEN, EDITS, FLIPS, st.none() | st.integers(0, 1000))
def test_damage_costs_exactly_the_records_that_it_touches(written, edits, flips, cut):
    frames = [
        event(1, number, count=count, history=[sample()] * samples, extra=extra)
        for number, (count, samples, extra) in enumerate(written)
    ]
    data = bytearray(b"".join(frames))
    for place, bit in flips:
        data[place % len(data)] ^= 1 << bit
    for place, length, instead in edits:
        start = place % (len(data) + 1)
        data[start : start + length] = instead
    data = bytes(data[:cut])
    whole = [number for number, frame in enumerate(frames) if frame in data]
    store = read_store({"state": state(), "first": data})
    assert [(e.number, e.count, len(e.history)) for e in store.events] == [
        (n, *written[n][:2]) for n in whole
    ]
    damaged = len(data) - sum(len(frames[number]) for number in whole)
    assert store.file_damage == [f"first: {damaged:,} of its {len(data):,} bytes are damaged"] * bool(damaged)


def test_a_file_cut_at_any_byte_gives_the_records_before_the_cut():
    frames = [event(1, 0, text=b"abc"), event(1, 1, history=[sample()] * 101), event(1, 2)]
    data, ends = b"".join(frames), list(accumulate(map(len, frames)))
    for cut in range(len(data) + 1):
        assert len(read_store({"first": data[:cut]}).events) == sum(end <= cut for end in ends)


@st.composite
def plausible_event(draw):
    """Its two lengths are true, and all else is anything."""
    text, samples = draw(st.binary(max_size=12)), draw(st.integers(0, 3))
    head = bytearray(draw(st.binary(min_size=32, max_size=32)))
    head[14:16] = u(1, draw(st.integers(0, 10)), draw(st.integers(0, len(FAULTS) + 1)))
    history = draw(st.binary(min_size=12 * samples, max_size=12 * samples))
    return bytes(head) + u(1, len(text), samples) + text + history


PAYLOADS = st.one_of(st.binary(max_size=16), st.binary(min_size=34, max_size=90), st.just(bytes(61)))
ANY_RECORD = st.one_of(
    st.tuples(st.just(1), plausible_event(), st.just(1)),
    st.tuples(st.integers(0, 7), PAYLOADS, st.sampled_from([1, 1, 1, 0, 2])),
)


def assert_it_can_be_shown(store):
    with redirect_stdout(io.StringIO()) as out:
        print_log(store, ["fuzz"], everything=True)
    assert out.getvalue().replace("\n", "").isprintable()
    assert len(json.loads(export.as_json(store, []))["events"]) == len(store.events)
    assert len(list(csv.DictReader(io.StringIO(export.as_csv(store))))) == len(store.events)
    assert all(c.start_s <= c.fault_x <= c.end_s for c in map(log_plots.chart, store.events))


@fuzz(150)
@given(st.lists(ANY_RECORD, max_size=5))
def test_a_valid_frame_with_any_payload_is_read_or_reported_and_spoils_no_other(frames):
    data = b"".join(record(*frame) for frame in frames) + event(7, 7, text=b"the last")
    store = read_store({"state": state(), "log/00000001": data})
    events = {
        payload
        for kind, payload, version in frames
        if (kind, version) == (1, 1)
        and len(payload) >= 34
        and len(payload) >= 34 + payload[32] + 12 * payload[33]
    }
    others = [frame for frame in frames if frame[0::2] != (1, 1) or frame[1] not in events]
    assert {u(4, *e.key) for e in store.events} == {u(4, 7, 7), *(payload[:8] for payload in events)}
    assert len(store.file_damage) + len(store.unknown) == len(others)
    assert_it_can_be_shown(store)


@fuzz(100)
@given(st.tuples(*[PAYLOADS] * 5))
def test_a_file_of_one_record_with_any_payload_gives_a_value_or_a_reason(payloads):
    names = ("state", "permanent", "serial", "calibration", "lifetime")
    files = {
        name: record(kind, payload) for kind, name, payload in zip(range(2, 7), names, payloads, strict=True)
    }
    store = read_store(files)
    for name in names:
        assert getattr(store, name) is not None or any(
            damage.startswith(name) for damage in store.file_damage
        )
    assert_it_can_be_shown(store)
    loose = b"".join(files.values())
    assert read_dump(Dump("fuzz", unsaved=loose, salvaged=loose)).state is None
