"""The firmware's Modbus server alone, against the specification, and fuzzed."""

import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from packwarden.services.modbus import Server
from support.fuzzing import fuzz
from support.modbus_client import file_request, framed, request

COUNT = 130  # More than one read may take.
DATA = bytes(n * 7 % 251 for n in range(2 * COUNT))


def read_file(number, start, length):
    """File 4 is DATA. Any other gives its number as the exception's code."""
    return DATA[start : start + length] if number == 4 else number


def server(unit=1, data=DATA):
    """Returns a function from the pieces that come between two silences to the reply."""
    replies = []
    made = Server(
        unit,
        len(data) // 2,
        lambda registers: struct.pack_into(f"{len(data)}s", registers, 0, data),
        read_file,
        lambda buffer, start, length: replies.append(bytes(buffer[start : start + length])),
    )

    def ask(*pieces):
        for piece in pieces:
            made.hear(piece, len(piece))
        made.on_silence()
        return replies.pop() if replies else None

    return ask


def refusal(function, code):
    return framed((1, function + 0x80, code))


def test_the_tests_own_crc_gives_the_published_check_value():
    assert framed(b"123456789")[-2:] == b"\x37\x4b"


def test_the_example_of_section_6_4():
    ask = server(unit=0x11, data=bytes(16) + b"\x00\x0a")
    assert ask(framed(bytes.fromhex("11 04 0008 0001"))) == framed(bytes.fromhex("11 04 02 000a"))


@pytest.mark.parametrize("function", [3, 4])
@pytest.mark.parametrize(
    ("first", "count", "code"),
    [
        *(
            (0, 0, 3),
            (0, 126, 3),
            (0, 0x0101, 3),
            (COUNT, 0, 3),
            (0xFFFF, 0xFFFF, 3),
        ),  # The count comes first.
        *((COUNT, 1, 2), (COUNT - 1, 2, 2), (6, 125, 2), (0xFFFF, 2, 2), (0x0300, 1, 2)),
    ],
)
def test_a_bad_read_gets_its_exception(function, first, count, code):
    assert server()(request(first, count, function)) == refusal(function, code)


@pytest.mark.parametrize("body", ["", "0000", "0000 0001 00"])
def test_a_read_of_the_wrong_length_is_an_illegal_value(body):
    assert server()(framed(bytes.fromhex(f"01 04 {body}"))) == refusal(4, 3)


def test_every_other_function_is_illegal_whatever_follows_it():
    ask = server()
    for function in set(range(1, 128)) - {3, 4, 20}:
        for body in (b"", b"\xff\xff\x00\x00", bytes.fromhex("0000 0001 02 0001")):
            assert ask(framed(bytes((1, function)) + body)) == refusal(function, 1)


def test_a_frame_has_at_most_256_bytes():
    assert server()(framed(b"\x01\x10" + bytes(252))) == refusal(16, 1)
    assert server()(framed(b"\x01\x10" + bytes(253))) is None
    assert server()(framed(b"\x01")) is None


def test_broadcasts_and_other_units_get_silence():
    ask = server()
    for unit in set(range(256)) - {1}:
        assert [ask(request(0, count, function, unit)) for function, count in ((4, 1), (4, 0), (6, 1))] == [
            None
        ] * 3


def test_a_request_with_any_bit_wrong_or_cut_in_two_gets_silence():
    ask, valid = server(), request(0, 10)
    for bit in range(64):
        assert ask((int.from_bytes(valid) ^ 1 << bit).to_bytes(8)) is None
    for cut in range(1, 8):
        assert (ask(valid[:cut]), ask(valid[cut:])) == (None, None)


def test_a_request_that_the_client_has_moved_on_from_gets_silence():
    assert server()(request(0, 1), request(0, 1, unit=2)) is None


def test_the_echo_of_any_reply_gets_silence():
    ask = server()
    for count in range(127):
        assert ask(ask(request(0, count))) is None


def test_a_request_is_found_behind_any_length_of_other_traffic():
    ask = server()
    for length in range(800):
        assert ask(b"\x55" * length, request(1, 1)) == framed(b"\x01\x04\x02" + DATA[2:4])


def lawful_reply(frame):
    """The state diagrams of sections 6.3 and 6.4, or None if this is no request to unit 1."""
    if not 4 <= len(frame) <= 256 or frame[0] != 1 or framed(frame[:-2]) != frame or frame[1] >= 0x80:
        return None
    function, body = frame[1], frame[2:-2]
    if function == 20:  # Chance makes no valid one, which the tests below have.
        return None if len(body) > 1 and body[0] == len(body) - 1 and body[1] & 1 else refusal(20, 3)
    if function not in (3, 4):
        return refusal(function, 1)
    if len(body) != 4:
        return None if body and body[0] == len(body) - 1 else refusal(function, 3)
    first, count = struct.unpack(">HH", body)
    if not 1 <= count <= 0x7D:
        return refusal(function, 3)
    if first + count > COUNT:
        return refusal(function, 2)
    return framed(bytes((1, function, 2 * count)) + DATA[2 * first : 2 * (first + count)])


UNITS, FUNCTIONS = st.sampled_from([1, 1, 1, 0, 2]), st.sampled_from([3, 4]) | st.integers(0, 255)
READS = st.builds(request, st.integers(0, COUNT + 1), st.integers(0, 127), st.sampled_from([3, 4]), UNITS)
FRAMES = st.builds(
    lambda *head, body: framed(bytes(head) + body), UNITS, FUNCTIONS, body=st.binary(max_size=12)
)
PIECES = READS | FRAMES | st.binary(max_size=300) | READS.map(lambda frame: frame[:-1])


@fuzz(400)
@given(st.lists(st.lists(PIECES, min_size=1, max_size=3), max_size=5), st.integers(1, 40))
def test_whatever_is_heard_the_reply_is_lawful_and_the_next_request_is_answered(bursts, step):
    ask = server()
    for heard in [*map(b"".join, bursts), request(5, 125)]:
        reply = ask(*(heard[at : at + step] for at in range(0, len(heard), step)))
        assert reply == (lawful_reply(heard) or lawful_reply(heard[-8:]))


def test_a_file_is_read_as_in_the_example_of_section_6_14():
    """Its first sub-request: two records of file 4, from the first."""
    asked = framed(bytes.fromhex("01 14 07 06 0004 0001 0002"))
    assert server()(asked) == framed(bytes.fromhex("01 14 06 05 06") + DATA[2:6])


def test_the_longest_read_of_a_file_fits_a_frame_even_with_few_registers():
    assert server(data=bytes(2))(file_request(4, 0, 121)) == framed(
        bytes.fromhex("01 14 f4 f3 06") + DATA[:242]
    )


@pytest.mark.parametrize(
    ("asked", "code"),
    [
        (file_request(4, 0, 0), 3),
        (file_request(4, 0, 122), 3),
        (file_request(4, 0, 1, reference=8), 2),
        (file_request(6, 0, 1), 6),
        (framed(bytes.fromhex("01 14 0e 06 0004 0001 0002 06 0003 0009 0002")), 3),
        (framed(bytes.fromhex("01 14 06 06 0004 0001 0002")), 3),
        (framed(bytes.fromhex("01 14")), 3),
    ],
)
def test_a_bad_read_of_a_file_is_refused(asked, code):
    assert server()(asked) == refusal(20, code)


def test_a_read_of_a_file_is_found_behind_other_traffic_and_its_echo_is_not_answered():
    ask = server()
    for length in range(600):
        reply = ask(b"\x02" * length + file_request(4, 3, 1 + length % 121))
        assert reply[5:-2] == DATA[6 : 8 + length % 121 * 2]
        assert ask(reply) is None
