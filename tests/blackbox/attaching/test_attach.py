"""Adding uploads to a draft through the `tusupload` section."""

import base64
import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness.api import add_files, first_value, recorded_digests
from harness.payload import Digests, payload
from layouts import on_smallest_and_largest

DATA = payload(3736)

# The upload's metadata, then the file's dc.title and dc.source.
NAMES = {
    "filename before name": ({"filename": "a.csv", "name": "b.csv"}, "a.csv", "a.csv"),
    "name alone": ({"name": "b.csv"}, "b.csv", "b.csv"),
    "path as filename": ({"filename": "/runs/7/a.csv"}, "a.csv", "/runs/7/a.csv"),
    "relative path": ({"filename": "a.csv", "relativePath": "runs/a.csv"}, "a.csv", "runs/a.csv"),
    "Uppy without a folder": ({"filename": "a.csv", "relativePath": "null"}, "a.csv", "a.csv"),
}


def metadata_values(value):
    return [{"value": value, "language": None, "authority": None, "confidence": -1, "place": 0}]


@on_smallest_and_largest
def test_an_attached_file_has_the_shape_of_the_contract(site, depositor):
    draft = depositor.api.create_draft()
    upload = depositor.tus.upload(DATA, filename="grid.map")

    reply = draft.add(upload.url).expect(200).json()

    [file] = reply["sections"]["tusupload"]["files"]
    bitstream = str(uuid.UUID(file["uuid"]))
    digests = Digests.of(DATA)
    md5 = {"checkSumAlgorithm": "MD5", "value": digests.md5}
    assert file == {
        "id": bitstream,
        "uuid": bitstream,
        "metadata": {
            "dc.source": metadata_values("grid.map"),
            "dc.title": metadata_values("grid.map"),
        },
        "accessConditions": [],
        "format": {
            "id": 1,
            "shortDescription": "Unknown",
            "description": "Unknown data format",
            "mimetype": "application/octet-stream",
            "supportLevel": "UNKNOWN",
            "internal": False,
            "extensions": [],
            "type": "bitstreamformat",
        },
        "sizeBytes": len(DATA),
        "checkSum": md5,
        "checkSums": [md5, {"checkSumAlgorithm": "SHA-256", "value": digests.sha256}],
        "url": f"{site.api_url}/core/bitstreams/{bitstream}/content",
    }
    assert reply == draft.get().json()
    assert depositor.api.download(file) == DATA


@on_smallest_and_largest
def test_names_in_any_script(depositor):
    names = ["Größe été.csv", "данные.txt", "測定データ.h5", "بيانات.pdf", "🧪  'a' \"b\" 100%.bin"]
    draft = depositor.api.create_draft()

    draft.add(*(depositor.tus.upload(DATA, filename=name).url for name in names)).expect(200)

    assert [first_value(file, "dc.title") for file in draft.files()] == names


@pytest.mark.parametrize(("metadata", "title", "source"), NAMES.values(), ids=NAMES)
def test_title_and_source(depositor, metadata, title, source):
    file = depositor.api.create_draft().attach(depositor.tus.upload(DATA, **metadata).url)

    assert (first_value(file, "dc.title"), first_value(file, "dc.source")) == (title, source)


def test_an_upload_without_a_name_is_titled_by_its_id(depositor):
    upload = depositor.tus.upload(DATA)

    assert first_value(depositor.api.create_draft().attach(upload.url), "dc.title") == upload.id


@on_smallest_and_largest
@pytest.mark.parametrize("name", [b"caf\xe9.txt", b"nul\0.txt"], ids=["Latin-1", "NUL"])
def test_a_name_that_is_not_text_does_not_cost_the_upload(depositor, name):
    metadata = f"filename {base64.b64encode(name).decode()}"
    created = depositor.tus.post({"Upload-Length": len(DATA), "Upload-Metadata": metadata})
    upload = depositor.tus.at(created.expect(201).headers["Location"])
    upload.finish(DATA)

    file = depositor.api.create_draft().attach(upload.url)

    assert first_value(file, "dc.title").endswith(".txt")
    assert depositor.api.download(file) == DATA


@pytest.mark.parametrize(
    ("name", "mimetype"),
    [
        ("paper.PDF", "application/pdf"),
        ("table.v2.csv", "text/csv"),
        ("logo.svg", "application/octet-stream"),
        ("pdf", "application/octet-stream"),
    ],
)
def test_the_format_follows_the_extension_not_the_uploader(depositor, name, mimetype):
    upload = depositor.tus.upload(DATA, filename=name, filetype="text/html")

    assert depositor.api.create_draft().attach(upload.url)["format"]["mimetype"] == mimetype


def test_files_keep_the_order_of_the_patch(depositor):
    contents = [payload(10, seed) for seed in range(3)]
    first, second, third = (depositor.tus.upload(data).url for data in contents)
    draft = depositor.api.create_draft()

    headers = {"Content-Type": "application/json-patch+json"}
    draft.patch([add_files(first, second), add_files(third)], headers).expect(200)

    assert [depositor.api.download(file) for file in draft.files()] == contents


@on_smallest_and_largest
def test_the_same_url_again_changes_nothing(depositor):
    draft, url = depositor.api.create_draft(), depositor.tus.upload(DATA).url
    first = draft.add(url, url).expect(200).json()

    again = draft.add(url).expect(200).json()

    assert len(first["sections"]["tusupload"]["files"]) == 1
    assert again == first


@on_smallest_and_largest
def test_ten_uploads_attached_at_once_all_arrive(depositor):
    draft = depositor.api.create_draft()
    contents = [payload(1000, seed) for seed in range(10)]
    urls = [depositor.tus.upload(data).url for data in contents]

    with ThreadPoolExecutor(len(urls)) as pool:
        statuses = [reply.status for reply in pool.map(draft.add, urls)]

    files = draft.files()
    assert statuses == [200] * 10
    assert len(files) == 10
    assert set(map(recorded_digests, files)) == set(map(Digests.of, contents))


@on_smallest_and_largest
def test_one_upload_attached_ten_times_at_once_arrives_once(depositor):
    draft, url = depositor.api.create_draft(), depositor.tus.upload(DATA).url

    with ThreadPoolExecutor(10) as pool:
        statuses = [reply.status for reply in pool.map(draft.add, [url] * 10)]

    assert statuses == [200] * 10
    assert len(draft.files()) == 1


def test_a_file_can_be_restricted_as_it_is_attached(owner):
    draft, url = owner.api.create_draft(), owner.tus.upload(b"closed").url

    def attach(name):
        entry = {"file-url": url, "accessConditions": [{"name": name}]}
        return draft.patch([{"op": "add", "path": "/sections/tusupload/files", "value": [entry]}])

    attach("embargo").expect(422)
    assert draft.files() == []
    for _ in range(2):
        attach("administrator").expect(200)
    [file] = draft.files()
    assert [condition["name"] for condition in file["accessConditions"]] == ["administrator"]
