"""Method override, interim replies, `Location` behind proxies, and CORS."""

import socket

import pytest

from harness.payload import payload
from harness.ports import HOST
from harness.tus import CONTENT_TYPE, assert_tus_error, final_of
from harness.wait import PATIENCE
from harness.wire import Exchange, request
from layouts import TUS_FOLDER, on_folder_and_s3

DATA = payload(1000)
OVERRIDE = "X-HTTP-Method-Override"
PAGE = {"Origin": "https://page.example"}

# These names are only ever text in headers.
PROXIED = [
    ({"Host": "a.example"}, "http://a.example"),
    ({"X-Forwarded-Host": "b.example", "X-Forwarded-Proto": "https"}, "https://b.example"),
    ({"X-Forwarded-Host": "b.example:443", "X-Forwarded-Proto": "https"}, "https://b.example"),
    ({"X-Forwarded-Host": "b.example, c", "X-Forwarded-Proto": "https, http"}, "https://b.example"),
    ({"X-Forwarded-Host": "b.example", "X-Forwarded-Port": 8443}, "http://b.example:8443"),
    ({"Host": "a.example", "X-Forwarded-Prefix": "/data"}, "http://a.example/data"),
    (
        {"Forwarded": 'for=_a;proto=https;host="c.example:8443"', "X-Forwarded-Host": "b.example"},
        "https://c.example:8443",
    ),
    ({"Host": "a.example", "X-Forwarded-Proto": "ftp", "Forwarded": "host=/"}, "http://a.example"),
]


def names(reply, header):
    return {name.strip().lower() for name in reply.headers[header].split(",")}


def base_of_location(tus, headers):
    location = tus.post({"Upload-Length": 1, **headers}).expect(201).headers["Location"]
    return location.rsplit("/files/", 1)[0]


@on_folder_and_s3
def test_post_stands_in_for_any_method(tus):
    upload = tus.create(len(DATA))
    headers = {OVERRIDE: "PATCH", "Upload-Offset": 0, "Content-Type": CONTENT_TYPE}
    framing = {"Transfer-Encoding": "chunked", "Expect": "100-continue"}

    exchange = Exchange("POST", upload.url, tus.headers | headers | framing)
    exchange.await_continue()
    exchange.send_chunk(DATA)
    exchange.end_chunks()

    assert exchange.reply().expect(204).headers["Upload-Offset"] == str(len(DATA))
    assert upload.request("POST", {OVERRIDE: "HEAD"}).headers["Upload-Offset"] == str(len(DATA))
    assert upload.request("POST", {OVERRIDE: "GET"}).body == DATA
    upload.request("POST", {OVERRIDE: "DELETE"}).expect(204)
    assert upload.head().status == 404


def test_get_stands_in_for_head(tus):
    upload = tus.create(len(DATA))

    headers = upload.request("GET", {OVERRIDE: "HEAD"}).expect(200).headers

    assert (headers["Upload-Offset"], headers["Upload-Length"]) == ("0", str(len(DATA)))


def test_an_override_does_not_make_get_harmful_or_pass_by_the_token(tus):
    upload = tus.upload(DATA)

    upload.request("GET", {OVERRIDE: "DELETE"})
    upload.request("POST", {OVERRIDE: "DELETE", "Authorization": None}).expect(401)

    upload.assert_holds(DATA)


def test_a_creation_is_told_to_continue(tus):
    headers = {"Upload-Length": len(DATA), "Content-Type": CONTENT_TYPE, "Expect": "100-continue"}
    exchange = Exchange("POST", tus.endpoint, tus.headers | headers | {"Content-Length": len(DATA)})

    exchange.await_continue()
    exchange.send(DATA)

    tus.at(exchange.reply().expect(201).headers["Location"]).assert_serves(DATA)


@pytest.mark.parametrize(("offset", "size", "status"), [(1, 5, 409), (0, 11, 413)])
def test_a_doomed_request_is_not_told_to_continue(site, tus, offset, size, status):
    head = (
        f"PATCH /files/{tus.create(10).id} HTTP/1.1\r\nHost: {HOST}\r\nTus-Resumable: 1.0.0\r\n"
        f"Authorization: Bearer {tus.token}\r\nContent-Type: {CONTENT_TYPE}\r\n"
        f"Upload-Offset: {offset}\r\nContent-Length: {size}\r\nExpect: 100-continue\r\n\r\n"
    )
    with socket.create_connection((HOST, site.tus_server.port), PATIENCE) as connection:
        connection.sendall(head.encode())

        assert connection.recv(12).decode() == f"HTTP/1.1 {status}"


def test_location_follows_the_proxy_headers_behind_a_proxy(deploy):
    tus = deploy(TUS_FOLDER, {"--behind-proxy": True}).tus

    found = [base_of_location(tus, headers) for headers, _base in PROXIED]

    assert found == [base for _headers, base in PROXIED]


def test_proxy_headers_are_otherwise_ignored(tus):
    found = {base_of_location(tus, headers | {"Host": "a.example"}) for headers, _base in PROXIED}

    assert found == {"http://a.example"}


def test_the_public_url_wins_and_names_partials(deploy):
    public = "https://repository.example/data"
    deployment = deploy(TUS_FOLDER, {"--public-url": public, "--behind-proxy": True})
    tus = deployment.tus
    assert {base_of_location(tus, headers) for headers, _base in PROXIED} == {public}
    partial = {"Upload-Concat": "partial", "Upload-Length": 2, "Content-Type": CONTENT_TYPE}

    final = tus.create_with(final_of(tus.create_with(partial, b"ab")))

    # A proxy may pass the prefix on, or remove it.
    final.via(deployment.tus_server.url).assert_serves(b"ab")
    tus.at(f"{tus.endpoint}/{final.id}").assert_serves(b"ab")


@pytest.mark.parametrize("prefix", ["/uploads", "https://proxy.example/a/b", "/files/tus"])
def test_partials_may_be_named_under_a_prefix_that_only_the_proxy_knows(tus, prefix):
    urls = [f"{prefix}/files/{tus.upload_partial(data).id}" for data in (b"ab", b"c")]

    tus.create_with({"Upload-Concat": "final;" + " ".join(urls)}).assert_serves(b"abc")

    refusal = tus.post({"Upload-Concat": f"final;{urls[0]} {prefix}/files/absent"})
    assert_tus_error(refusal, 400, "absent")


def test_tus_1_wins_over_the_draft_headers_that_apple_adds(tus):
    added = {"Upload-Draft-Interop-Version": 6, "Upload-Complete": "?1"}
    upload = tus.create_with({"Upload-Length": len(DATA), **added})

    first = upload.patch(0, DATA[:10], added).expect(204)
    head = upload.request("HEAD", added).expect(200)
    upload.patch(10, DATA[10:], added).expect(204)

    assert (first.headers["Tus-Resumable"], head.headers["Upload-Offset"]) == ("1.0.0", "10")
    upload.assert_serves(DATA)
    upload.request("DELETE", added).expect(204)


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_a_metadata_key_beyond_ascii_comes_back_as_sent(tus, encoding):
    sent = "größe YQ==,filename Yg==".encode(encoding)

    upload = tus.create_with({"Upload-Length": 0, "Upload-Metadata": sent})

    assert upload.head().expect(200).headers["Upload-Metadata"].encode("latin-1") == sent
    assert upload.get().headers.get_filename() == "b"


def test_a_preflight_from_any_origin_needs_no_token(site):
    asking = PAGE | {"Access-Control-Request-Method": "PATCH"}

    reply = request("OPTIONS", f"{site.tus_url}/unknown", asking).expect(200)

    assert reply.headers["Access-Control-Allow-Origin"] == PAGE["Origin"]
    assert reply.headers["Access-Control-Max-Age"] == "86400"
    assert "Access-Control-Allow-Credentials" not in reply.headers
    methods = {"post", "head", "patch", "options", "get", "delete"}
    assert names(reply, "Access-Control-Allow-Methods") == methods
    assert names(reply, "Access-Control-Allow-Headers") >= {
        *("authorization", "content-type", "content-disposition", "range", "repr-digest"),
        *("tus-resumable", "upload-checksum", "upload-complete", "upload-concat"),
        *("upload-defer-length", "upload-draft-interop-version", "upload-length"),
        *("upload-metadata", "upload-offset", "x-http-method-override", "x-request-id"),
    }


def test_a_page_can_read_replies_and_errors(tus):
    upload = tus.create(10)
    replies = [
        tus.post(PAGE | {"Upload-Length": 1}).expect(201),
        tus.post(PAGE).expect(400),
        tus.post(PAGE | {"Authorization": None}).expect(401),
        tus.post(PAGE | {"Tus-Resumable": None}).expect(412),
        tus.at(f"{tus.endpoint}/unknown").request("HEAD", PAGE).expect(404),
        upload.patch(1, b"x", PAGE).expect(409),
    ]

    for reply in replies:
        assert reply.headers["Access-Control-Allow-Origin"] == PAGE["Origin"], reply
        assert "Access-Control-Allow-Credentials" not in reply.headers
        assert "origin" in names(reply, "Vary")
        assert names(reply, "Access-Control-Expose-Headers") >= {
            *("content-range", "location", "repr-digest", "tus-checksum-algorithm"),
            *("tus-extension", "tus-max-size", "tus-resumable", "tus-version", "upload-complete"),
            *("upload-concat", "upload-defer-length", "upload-expires", "upload-length"),
            *("upload-limit", "upload-metadata", "upload-offset"),
        }


def test_flags_narrow_and_widen_cors(deploy):
    flags = {
        "--cors-allow-origin": r"https://page\.example",
        "--cors-allow-credentials": True,
        "--cors-allow-headers": "X-Project,X-Batch",
        "--cors-expose-headers": "X-Receipt",
        "--cors-max-age": "90s",
    }
    tus = deploy(TUS_FOLDER, flags).tus

    reply = request("OPTIONS", tus.endpoint, PAGE).expect(200)

    assert reply.headers["Access-Control-Allow-Origin"] == PAGE["Origin"]
    assert reply.headers["Access-Control-Allow-Credentials"] == "true"
    assert reply.headers["Access-Control-Max-Age"] == "90"
    assert names(reply, "Access-Control-Allow-Headers") >= {"x-project", "x-batch", "upload-offset"}
    assert names(reply, "Access-Control-Expose-Headers") >= {"x-receipt", "location"}
    for origin in ("https://other.example", "https://page.example.other.example", "null"):
        refusal = tus.post({"Origin": origin, "Upload-Length": 1})
        assert_tus_error(refusal, 403, "origin")
        assert "Access-Control-Allow-Origin" not in refusal.headers
    tus.post({"Upload-Length": 1}).expect(201)


def test_cors_can_be_switched_off(deploy):
    tus = deploy(TUS_FOLDER, {"--disable-cors": True}).tus

    replies = [request("OPTIONS", tus.endpoint, PAGE), tus.post(PAGE | {"Upload-Length": 1})]

    assert [reply.status for reply in replies] == [200, 201]
    sent = [name.lower() for reply in replies for name in reply.headers]
    assert not [name for name in sent if name.startswith("access-control-")]
