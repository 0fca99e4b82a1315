import pickle
import random

import msgpack
import numpy as np
import pytest

from moipactor.algorithms.protocol import Report, Tally
from moipactor.runtime.codec import MalformedError, decode, encode
from moipactor.runtime.wire import Heartbeat, Hello, Progress
from moipactor.runtime.work import pack_form, unpack_form
from moipactor.terms.findings import Findings
from moipactor.terms.requests import Explored, Optimise, Optimum, Tchebycheff
from moipactor.terms.space import FAR, Box, Part, Point
from tests.oracle import random_model

POINT = Point((-FAR, 0, FAR), b"\x00\xff")
SAMPLES = [
    Heartbeat(),
    Optimum(None, 1),
    Explored(tuple(Point((k, -FAR), bytes(k)) for k in range(9)), Part((1,), b""), 2),
    Optimise(Box((0, 1), (2, 3)), ((1, 0), Tchebycheff((4, 5), (6, 7)), ())),
    Progress(3, (Report(Explored((POINT, POINT), Part((1,), b""), 2), True, Tally(1)),), 1, 2, 0.5),
]


def table(*content, code=1):
    return raw({"Findings": [msgpack.ExtType(code, msgpack.packb(content))]})


def raw(value):
    return b"\x01" + msgpack.packb(value)


@pytest.mark.parametrize("message", SAMPLES)
def test_a_message_comes_back_equal(message):
    assert decode(encode(message)) == message


def test_the_layout_is_fixed():
    assert encode(Hello("9", 2)) == b"\x01\x81\xa5Hello\x92\xa19\x02"


def test_many_points_travel_as_one_array():
    findings = Findings(tuple(Point((k,), b"x") for k in range(5)))
    assert np.arange(5, dtype="<i8").tobytes() in encode(findings)
    assert decode(table(1, b"\x07" + bytes(7), [b"x"])).plans == (Point((7,), b"x"),)


def test_numpy_scalars_become_plain_numbers():
    values = decode(encode(Point(tuple(np.array([1, -2])), b""))).values
    assert [(type(value), value) for value in values] == [(int, 1), (int, -2)]


def test_a_field_with_a_default_may_be_missing():
    assert decode(raw({"Tally": [4]})) == Tally(cache_hits=4)


@pytest.mark.parametrize(
    ("payload", "words"),
    [
        (b"", "unreadable"),
        (b"\x02" + encode(POINT)[1:], "version 2, not 1"),
        (encode(POINT)[:-1], "unreadable"),
        (encode(POINT) + b"\x00", "unreadable"),
        (b"\x01" + pickle.dumps(POINT), "unreadable"),
        (b"\x01" + b"\x91" * 100_000, "unreadable"),
        (b"\x01\xdd\xff\xff\xff\xff", "unreadable"),
        (raw([1, 2]), "expected a message"),
        (raw({}), "unreadable"),
        (raw({"Popen": []}), "unknown message 'Popen'"),
        (raw({"Point": [[1]]}), "unreadable"),
        (raw({"Point": [[1], b"", 3]}), "unreadable"),
        (raw({"Point": [[1.0], b""]}), "Point.values"),
        (raw({"Point": [[True], b""]}), "Point.values"),
        (raw({"Point": [[1], "text"]}), "Point.solution"),
        (raw({"Optimum": [{"Heartbeat": []}, 1]}), "Optimum.point"),
        (table(1, bytes(8), [b""], code=2), "not a table"),
        (table(1, bytes(8), ["text"]), "not a table"),
        (table(2, bytes(8), [b""]), "cut off"),
        (table(0, b"", [b""]), "unreadable"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_payload_is_malformed(payload, words):
    with pytest.raises(MalformedError, match=words):
        decode(payload)


def test_damage_gives_a_well_typed_message_or_one_kind_of_error():
    rng, refused = random.Random(0), 0
    for _ in range(5000):
        payload = bytearray(encode(rng.choice(SAMPLES)))
        payload[rng.randrange(len(payload))] = rng.randrange(256)
        try:
            message = decode(bytes(payload))
        except MalformedError:
            refused += 1
        else:
            assert type(decode(encode(message))) is type(message)
    assert refused > 2500


def test_a_form_travels_unchanged():
    form = random_model(3).form()
    copy = unpack_form(pack_form(form))
    for name, array in vars(form).items():
        assert getattr(copy, name).dtype == array.dtype
        assert np.array_equal(getattr(copy, name), array)
