"""Bitstreams, their formats, and conditional and tokenised downloads."""

import time
from datetime import timedelta
from email.utils import format_datetime, parsedate_to_datetime

import pytest

from harness import MIB
from harness.api import NOBODY, add, assert_api_error, link, remove, replace, texts, values
from harness.deployment import SECRET
from harness.multipart import Part, form_field
from harness.payload import Digests
from harness.tokens import claims, resign
from harness.wait import wait_for
from layouts import on_smallest_and_largest

pytestmark = on_smallest_and_largest

DATA = b"depth,salinity\n4,35.1\n"
MD5 = Digests.of(DATA).md5
FORMATS = "/core/bitstreamformats"
TOKENS = "/authn/shortlivedtokens"


def bitstream(person, part=None):
    [file] = person.api.create_draft().upload(part or Part(DATA, "profile.csv"))
    return person.api.read(f"/core/bitstreams/{file['uuid']}")


@pytest.fixture
def file(owner):
    return bitstream(owner)


def token_for(person, file=None):
    query = f"?bitstream={file['uuid']}" if file else ""
    answer = person.api.request("POST", TOKENS + query).expect(200).json()
    assert answer["type"] == "shortlivedtoken"
    assert TOKENS in link(answer)
    return answer["token"]


def with_token(site, file, token):
    return site.anonymous().get(f"{link(file, 'content')}?authentication-token={token}")


def test_a_patch_may_add_one_object_with_a_trailing_slash(owner, file):
    reply = owner.api.patch(link(file), add("/metadata/dc.description/", {"value": "Cast 4"}))

    assert texts(reply.expect(200).json()["metadata"], "dc.description") == ["Cast 4"]


def test_bad_patches_change_nothing(owner, file):
    good = add("/metadata/dc.description", values("undone"))
    cases = [
        (400, add("/metadata/title", values("x"))),
        (400, replace("/sizeBytes", 1)),
        (400, {"op": "copy", "from": "/metadata/dc.title/0", "path": "/metadata/dc.title/1"}),
        (422, add("/metadata/dc.title", values("a\0b"))),
        (422, remove(f"/metadata/dc.title/{10**30}")),
    ]

    for status, operation in cases:
        assert_api_error(owner.api.patch(link(file), good, operation), status, "operation")

    assert owner.api.read(link(file)) == file


def test_deleting_several_at_once_is_all_or_nothing(owner, outsider, file):
    other, foreign = bitstream(owner), bitstream(outsider)
    both = [remove(f"/bitstreams/{each['uuid']}") for each in (file, other)]

    def delete(*more):
        return owner.api.patch("/core/bitstreams", *both, *more)

    assert_api_error(delete(remove(f"/bitstreams/{NOBODY}")), 422)
    assert_api_error(delete(remove(f"/bitstreams/{foreign['uuid']}")), 403)
    assert_api_error(delete(*both * 500), 400, "1,?000")
    assert [owner.api.read(link(each)) for each in (file, other)] == [file, other]
    delete().expect(204)
    assert [owner.api.get(link(each)).status for each in (file, other)] == [404, 404]


def test_the_format_can_be_changed(owner, file):
    url = link(file, "format")
    text = next(f for f in owner.api.entries(f"{FORMATS}?size=100") if "txt" in f["extensions"])

    for uris in ([], [link(text), link(text)]):
        assert_api_error(owner.api.send_uris("PUT", url, *uris), 400)
    owner.api.send_uris("PUT", url, f"{FORMATS}/{10**30}").expect(400, 404, 422)
    assert owner.api.read(url)["mimetype"] == "text/csv"
    owner.api.send_uris("PUT", url, link(text)).expect(200)

    assert owner.api.read(url) == text
    assert owner.api.get(link(file, "content")).headers["Content-Type"] == "text/plain"


def test_the_registry_of_formats(site, owner):
    formats = site.anonymous().entries(f"{FORMATS}?size=1000")
    by_extension = {name: each["mimetype"] for each in formats for name in each["extensions"]}
    extensions = """pdf ps eps ai epub rtf tex odt ods odp txt asc csv xml htm html css js vtt rdf
        doc xls ppt docx xlsx pptx jpeg jpg jfif png gif tiff tif jp2 webp avif bmp mp3 wav mpeg mpg
        mpe mp4 mov qt webm ogg zip gz tar json h5 nc parquet"""
    known = extensions.split()

    files = owner.api.create_draft().upload(*(Part(b"", f"a.svg.{e.upper()}") for e in known))

    assert [file["format"]["mimetype"] for file in files] == [by_extension[e] for e in known]
    assert "svg" not in by_extension
    assert formats[0] == site.anonymous().read(f"{FORMATS}/1")
    assert [each["supportLevel"] for each in formats] == ["UNKNOWN"] + ["KNOWN"] * len(formats[1:])
    assert {each["shortDescription"] for each in formats if each["internal"]} == {
        "License",
        "CC License",
    }


def test_conditions_on_content(owner, file):
    url = link(file, "content")
    modified = owner.api.get(url).headers["Last-Modified"]
    earlier = format_datetime(parsedate_to_datetime(modified) - timedelta(days=1), usegmt=True)
    cases = [
        ({"If-None-Match": f'"{MD5}"'}, 304),
        ({"If-None-Match": MD5}, 304),
        ({"If-None-Match": f'"other", W/"{MD5}"'}, 304),
        ({"If-None-Match": '"other"', "If-Modified-Since": modified}, 200),
        ({"If-Modified-Since": modified}, 304),
        ({"If-Modified-Since": earlier}, 200),
        ({"If-Modified-Since": "some day"}, 200),
        ({"If-Unmodified-Since": modified}, 200),
        ({"If-Unmodified-Since": earlier}, 412),
        ({"If-Match": f'"{MD5}"'}, 200),
        ({"If-Match": "*"}, 200),
        ({"If-Match": '"other"'}, 412),
        ({"Range": "bytes=0-4", "If-Range": modified}, 206),
        ({"Range": "bytes=0-4", "If-Range": earlier}, 200),
        ({"Range": f"bytes={2**63}-"}, 416),
    ]

    for headers, status in cases:
        reply = owner.api.get(url, headers)
        assert reply.status == status, headers
        if status >= 400:
            assert_api_error(reply, status)
        else:
            assert reply.body == {200: DATA, 206: DATA[:5], 304: b""}[status]
            assert reply.headers["ETag"] == f'"{MD5}"'


def test_only_small_files_of_harmless_formats_are_shown_inline(owner):
    inline = [Part(b"1", f"a.{e}") for e in ("pdf", "gif", "jpg", "png", "mp3", "mpg", "mp4")]
    attached = [Part(b"1", f"a.{e}") for e in ("html", "js", "xml", "svg", "rdf", "txt", "dat")]
    inline.append(Part(bytes(8 * MIB), "full.pdf"))
    attached.append(Part(bytes(8 * MIB + 1), "over.pdf"))

    files = owner.api.create_draft().upload(*inline, *attached)

    headers = (owner.api.request("HEAD", file["url"]).headers for file in files)
    kinds = [each["Content-Disposition"].split(";")[0] for each in headers]
    assert kinds == ["inline"] * len(inline) + ["attachment"] * len(attached)


def test_a_download_token_opens_one_bitstream_for_an_hour(site, owner, file):
    token = token_for(owner, file)
    issued, expires = claims(token)["iat"], claims(token)["exp"]

    def aged(seconds):
        return resign(token, SECRET, iat=issued - seconds, exp=expires - seconds)

    assert expires - issued == pytest.approx(3600, abs=2)
    assert with_token(site, file, token).expect(200).body == DATA
    assert with_token(site, file, aged(3300)).expect(200).body == DATA
    assert_api_error(with_token(site, file, aged(3610)), 401)
    assert_api_error(with_token(site, bitstream(owner), token), 401)


def test_a_bitstream_in_the_body_limits_a_token_too(site, owner, file):
    other, form = bitstream(owner), {"Content-Type": "application/x-www-form-urlencoded"}
    named = {"bitstream": file["uuid"]}

    for body, headers in [(named, None), (f"bitstream={file['uuid']}".encode(), form)]:
        token = owner.api.request("POST", TOKENS, body, headers).expect(200).json()["token"]
        with_token(site, file, token).expect(200)
        with_token(site, other, token).expect(401)

    both = owner.api.request("POST", f"{TOKENS}?bitstream={other['uuid']}", named)
    assert_api_error(both, 400, "twice")
    as_part = owner.api.send_parts(TOKENS, form_field("bitstream", file["uuid"]))
    assert_api_error(as_part, 422, "bitstream")
    for nothing in ({}, {"bitstream": None}):
        owner.api.request("POST", TOKENS, nothing).expect(200)


def test_a_token_for_no_particular_bitstream_soon_expires(site, owner, file):
    token = token_for(owner)
    lasting = resign(token, SECRET, exp=int(time.time()) + 600)

    assert claims(token)["exp"] - claims(token)["iat"] in (2, 3)
    assert with_token(site, file, lasting).expect(200).body == DATA
    assert site.bearing(lasting).api.get(link(file, "content")).expect(200).body == DATA
    wait_for("the token to expire", lambda: with_token(site, file, token).status == 401)


def test_a_download_token_is_good_for_nothing_else(site, owner, file):
    token = token_for(owner, file)
    holder, csrf = site.bearing(token), site.anonymous().csrf()

    assert not holder.api.authenticated()
    assert_api_error(holder.api.get(link(file)), 401)
    assert_api_error(site.anonymous().get(f"{link(file)}?authentication-token={token}"), 401)
    for target in (TOKENS, "/authn/login"):
        assert_api_error(holder.api.request("POST", target, headers=csrf), 401)
    holder.tus.post({"Upload-Length": 1}).expect(401)
    assert_api_error(with_token(site, file, owner.token), 401)


def test_a_download_token_gives_no_more_than_its_holder_may_have(site, outsider, file):
    assert_api_error(with_token(site, file, token_for(outsider, file)), 403)
    assert_api_error(outsider.api.request("POST", f"{TOKENS}?bitstream=seven"), 400, "bitstream")


def test_logout_ends_a_download_token(site, depositor):
    file = bitstream(depositor)
    token = token_for(depositor, file)

    depositor.api.logout().expect(204)

    assert_api_error(with_token(site, file, token), 401)
