"""`bitstreams/{uuid}/content`."""

from email.utils import parsedate_to_datetime
from urllib.parse import unquote

import pytest

from harness import MIB
from harness.api import assert_api_error
from harness.payload import Digests, payload
from layouts import on_smallest_and_largest

DATA = payload(1000)
ETAG = f'"{Digests.of(DATA).md5}"'


def deposit(person, data=DATA, name="readings.csv"):
    return person.api.create_draft().attach(person.tus.upload(data, filename=name).url)["url"]


@on_smallest_and_largest
@pytest.mark.parametrize(("method", "body"), [("GET", DATA), ("HEAD", b"")], ids=["GET", "HEAD"])
def test_the_whole_file(depositor, method, body):
    reply = depositor.api.request(method, deposit(depositor)).expect(200)

    expected = {
        "Content-Type": "text/csv",
        "Content-Length": str(len(DATA)),
        "ETag": ETAG,
        "Accept-Ranges": "bytes",
        "Cache-Control": "private,no-cache",
        "X-Content-Type-Options": "nosniff",
    }
    assert reply.body == body
    assert {name: reply.headers[name] for name in expected} == expected
    assert parsedate_to_datetime(reply.headers["Last-Modified"])


@on_smallest_and_largest
@pytest.mark.parametrize(
    ("wanted", "first", "last"),
    [
        ("0-0", 0, 0),
        ("10-19", 10, 19),
        ("0-999", 0, 999),
        ("990-", 990, 999),
        ("999-5000", 999, 999),
        ("-10", 990, 999),
        ("-5000", 0, 999),
    ],
)
def test_a_range(depositor, wanted, first, last):
    reply = depositor.api.get(deposit(depositor), {"Range": f"bytes={wanted}"}).expect(206)

    assert reply.headers["Content-Range"] == f"bytes {first}-{last}/{len(DATA)}"
    assert reply.body == DATA[first : last + 1]


@on_smallest_and_largest
def test_a_range_across_a_part_boundary(depositor):
    data = payload(10 * MIB)

    reply = depositor.api.get(deposit(depositor, data), {"Range": f"bytes={7 * MIB}-{9 * MIB}"})

    assert reply.expect(206).body == data[7 * MIB : 9 * MIB + 1]


@pytest.mark.parametrize(
    ("size", "wanted"), [(1000, "1000-"), (1000, "2000-3000"), (1000, "-0"), (0, "0-")]
)
def test_an_unsatisfiable_range(depositor, size, wanted):
    reply = depositor.api.get(deposit(depositor, DATA[:size]), {"Range": f"bytes={wanted}"})

    assert_api_error(reply, 416, "range")
    assert reply.headers["Content-Range"] == f"bytes */{size}"


def test_a_range_in_an_unknown_unit_is_ignored(depositor):
    assert depositor.api.get(deposit(depositor), {"Range": "lines=1-2"}).expect(200).body == DATA


def test_if_range_resumes_only_the_same_file(depositor):
    url = deposit(depositor)

    same = depositor.api.get(url, {"Range": "bytes=900-", "If-Range": ETAG})
    changed = depositor.api.get(url, {"Range": "bytes=900-", "If-Range": '"another"'})

    assert (same.status, same.body) == (206, DATA[900:])
    assert (changed.status, changed.body) == (200, DATA)


@pytest.mark.parametrize("name", ["測定 données.csv", 'a"b;\r\nX-Injected: 1.html'])
def test_the_name_is_sent_safely(depositor, name):
    headers = depositor.api.get(deposit(depositor, name=name)).expect(200).headers

    disposition = headers["Content-Disposition"]
    plain, encoded = disposition.split("; filename*=UTF-8''")
    assert disposition.isascii()
    assert plain.startswith('attachment; filename="')
    assert plain.count('"') == 2
    assert "X-Injected" not in headers
    assert not name.isprintable() or unquote(encoded) == name


def test_an_unknown_file(depositor):
    reply = depositor.api.get("/core/bitstreams/00000000-0000-4000-8000-000000000000/content")

    assert_api_error(reply, 404)
