"""tus core, creation and termination."""

import pytest
from tusclient.client import TusClient as Tuspy

from harness import GIB, KIB, MIB
from harness.payload import Digests, SourceFile, payload
from harness.tus import CONTENT_TYPE, TusClient
from harness.wire import bearer, request
from layouts import on_every_storage, on_folder_and_s3


def test_options_needs_no_token_and_lists_what_is_supported(site):
    headers = request("OPTIONS", site.tus_url).expect(200).headers

    assert headers["Tus-Version"] == "1.0.0"
    assert headers["Tus-Max-Size"] == str(1024 * GIB)
    assert {"creation", "termination"} <= set(headers["Tus-Extension"].split(","))


@pytest.mark.parametrize("slash", ["", "/"])
def test_creation_answers_with_an_absolute_location(tus, slash):
    reply = TusClient(tus.endpoint + slash, tus.token).post({"Upload-Length": 10}).expect(201)

    assert reply.headers["Tus-Resumable"] == "1.0.0"
    parent, upload_id = reply.headers["Location"].rsplit("/", 1)
    assert parent == tus.endpoint
    assert upload_id != tus.create(10).id


@on_folder_and_s3
def test_head_describes_an_unfinished_upload(tus):
    upload = tus.create(10)
    assert upload.offset() == 0
    patched = upload.append(0, b"four")

    headers = upload.head().expect(200).headers

    assert (headers["Upload-Offset"], headers["Upload-Length"]) == ("4", "10")
    assert headers["Cache-Control"] == "no-store"
    assert headers["Tus-Resumable"] == patched.headers["Tus-Resumable"] == "1.0.0"
    assert "Upload-Metadata" not in headers
    assert "Repr-Digest" not in headers
    assert "Repr-Digest" not in patched.headers


@on_folder_and_s3
def test_the_largest_allowed_upload_can_be_begun(tus):
    upload = tus.create(1024 * GIB)
    upload.append(0, payload(100 * KIB))

    headers = upload.head().expect(200).headers

    assert headers["Upload-Length"] == str(1024 * GIB)
    assert headers["Upload-Offset"] == str(100 * KIB)


@on_folder_and_s3
def test_the_finishing_reply_and_head_carry_both_digests(tus):
    data = payload(1000)
    upload = tus.create(len(data))

    reply = upload.append(0, data)

    assert reply.headers["Repr-Digest"] == Digests.of(data).repr_digest
    upload.assert_holds(data)


@on_folder_and_s3
@pytest.mark.parametrize(
    "header",
    [
        pytest.param("zeta eg==,alpha YQ==", id="order"),
        pytest.param("flag,filename YQ==", id="key alone"),
        pytest.param("flag ,filename YQ==", id="empty value"),
        pytest.param("filename YQ==, filetype Yg==", id="space after comma"),
        pytest.param("filename /wD+", id="not UTF-8"),
    ],
)
def test_metadata_comes_back_as_sent(tus, header):
    reply = tus.post({"Upload-Length": 1, "Upload-Metadata": header}).expect(201)

    assert tus.at(reply.headers["Location"]).head().headers["Upload-Metadata"] == header


def test_an_empty_metadata_header_is_accepted(tus):
    assert tus.post({"Upload-Length": 1, "Upload-Metadata": ""}).status == 201


def test_a_query_string_is_ignored(tus):
    upload = tus.create(10)
    upload.append(0, b"four")

    assert tus.at(f"{upload.url}?cache=1").offset() == 4


@on_folder_and_s3
def test_an_empty_patch_changes_nothing(tus):
    data = payload(10)
    upload = tus.create(len(data))

    upload.append(0, b"")
    upload.append(0, data)
    upload.append(len(data), b"")

    upload.assert_holds(data)


@on_folder_and_s3
def test_a_chunked_body_with_a_trailer_is_stored(tus):
    data = payload(MIB)
    upload = tus.create(len(data))

    reply = upload.patch_chunked(0, [data[:1], data[1:70_000], data[70_000:]], {"X-Note": "end"})

    assert reply.expect(204).headers["Upload-Offset"] == str(len(data))
    upload.assert_holds(data)


@on_every_storage
@pytest.mark.parametrize("content_type", [None, CONTENT_TYPE], ids=["untyped", "typed"])
def test_an_empty_upload_is_finished_by_its_creation(deploy, layout, content_type):
    deployment = deploy(layout)

    reply = deployment.tus.post({"Upload-Length": 0, "Content-Type": content_type}).expect(201)

    assert list(deployment.store.sizes().values()) == [0]
    assert reply.headers["Repr-Digest"] == Digests.of(b"").repr_digest
    deployment.tus.at(reply.headers["Location"]).assert_holds(b"")


@on_every_storage
def test_termination_frees_the_space_of_that_upload_alone(deploy, layout):
    deployment = deploy(layout)
    tus, data, kept = deployment.tus, payload(10 * MIB), payload(1000)
    survivor = tus.upload(kept)
    doomed = [tus.upload(b"")]
    for sent in (0, 100, 200 * KIB, 9 * MIB, len(data)):
        doomed.append(tus.create(len(data)))
        doomed[-1].append(0, data[:sent])

    for upload in doomed:
        assert upload.delete().expect(204).headers["Tus-Resumable"] == "1.0.0"

    for upload in doomed:
        assert [upload.head().status, upload.patch(0, b"x").status] == [404, 404]
        assert upload.delete().status == 404
    deployment.store.await_exactly(kept)
    survivor.assert_holds(kept)


def test_tuspy_uploads_in_chunks(tus, tmp_path):
    source = SourceFile.write(tmp_path / "table.csv", MIB + 3)
    client = Tuspy(tus.endpoint, headers=dict(bearer(tus.token)))
    uploader = client.uploader(str(source.path), chunk_size=300 * KIB)

    uploader.upload()

    tus.at(uploader.url).assert_holds(source.path.read_bytes())
