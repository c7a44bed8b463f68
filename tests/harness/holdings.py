"""A small repository with a little of everything, and the checks that it is all still there.

Only plain data passes between the two, so a later version can check what an earlier one stored.
"""

import json
import re

from harness import KIB
from harness.api import (
    PAGE_ONE,
    ApiClient,
    Json,
    add,
    add_files,
    first_value,
    link,
    recorded_digests,
)
from harness.days import day
from harness.deployment import ADMIN_EMAIL, PASSWORD, Deployment, Person
from harness.directory import join, titled
from harness.multipart import Part
from harness.payload import Digests
from harness.tus import Upload

DEPOSITOR = "depositor@example.org"

# On S3 these leave a fragment and a tail. Neither ends with a whole block of the digests.
_PIECES = [64 * KIB + 7, 1001]
SIZES = {
    "open.csv": 3000,
    "restricted.txt": 500,
    "embargoed.csv": 700,
    "unattached.csv": 900,
    "unfinished.csv": sum(_PIECES) + 2000,
}

# Named one by one, as later versions may add members to a reply.
_FACTS = {
    "accessConditions",
    "bundleName",
    "canLogIn",
    "checkSums",
    "email",
    "handle",
    "inArchive",
    "metadata",
    "mimetype",
    "name",
    "sequenceId",
    "sizeBytes",
    "uuid",
}


def content(name: str) -> bytes:
    """Numbered lines, which are the same in any Python and take little room in git."""
    size = SIZES[name]
    return b"".join(f"{name},{line}\n".encode() for line in range(size // len(name)))[:size]


def fill(deployment: Deployment) -> Json:
    """Fill a new deployment, and return the record that the checks need."""
    admin = deployment.admin.api
    account = {"email": DEPOSITOR, "password": PASSWORD, "canLogIn": True}
    account = admin.create("/eperson/epersons", account)
    community = admin.create("/core/communities", titled("Oceanography"))
    collection = admin.create(f"/core/collections?parent={community['uuid']}", titled("Tides"))
    submitters = admin.create(f"{link(collection)}/submittersGroup", {})
    join(admin, submitters, account)

    signed_out = deployment.sign_in(DEPOSITOR)
    signed_out.api.logout().expect(204)
    person = deployment.sign_in(DEPOSITOR)

    archived = person.api.create_draft(collection)
    archived.upload(Part(content("restricted.txt"), "restricted.txt"))
    archived.change(add("/sections/upload/files/0/accessConditions", [{"name": "administrator"}]))
    sha256 = Digests.of(content("open.csv")).sha256
    archived.change(add_files(_upload(person, "open.csv").url, sha256=sha256))
    item = archived.deposit()

    draft = person.api.create_draft(collection)
    draft.attach(_upload(person, "embargoed.csv").url)
    embargo = {"name": "embargo", "startDate": day(months=12), "description": "Until publication"}
    draft.change(
        add("/sections/tusupload/files/0/accessConditions", [embargo]),
        add(f"{PAGE_ONE}/dc.title", [{"value": "Pegelstände 潮位", "language": "de"}]),
    )

    unfinished = person.tus.create(SIZES["unfinished.csv"], filename="unfinished.csv")
    for size in _PIECES:
        offset = unfinished.offset()
        unfinished.append(offset, content("unfinished.csv")[offset : offset + size])

    resources = [account, community, collection, submitters, item, draft.item()]
    paths = [link(each) for each in resources] + [link(submitters, "epersons")]
    for owner in (item, draft.item()):
        for bundle in admin.entries(link(owner, "bundles")):
            files = admin.entries(link(bundle, "bitstreams"))
            paths += [link(bundle), link(bundle, "bitstreams")]
            paths += [link(file, "format") for file in files]
    paths = [path.removeprefix(admin.base) for path in paths]
    return {
        "password": PASSWORD,
        "token": person.token,
        "void_token": signed_out.token,
        "collection": collection["uuid"],
        "item": item["uuid"],
        "verified": ["open.csv"],
        "draft": draft.id,
        "unattached": _upload(person, "unattached.csv").id,
        "unfinished": unfinished.id,
        "replies": {path: _facts(admin, path) for path in paths},
    }


def check_repository(deployment: Deployment, record: Json) -> None:
    """Read back the people, the places, the item and the draft, and change nothing."""
    admin = deployment.sign_in(ADMIN_EMAIL, record["password"]).api
    depositor = deployment.sign_in(DEPOSITOR, record["password"]).api
    for path, facts in record["replies"].items():
        found, facts = _at_any_address(_facts(admin, path)), _at_any_address(facts)
        assert found == facts, f"{path} is {found}, and was {facts}"

    files = item_files(admin, record["item"])
    assert set(files) == {"open.csv", "restricted.txt", "license.txt"}, files
    for name, file in files.items():
        stored = admin.get(link(file, "content")).expect(200).body
        assert Digests.of(stored) == recorded_digests(file), f"{name} differs from its digests"
        assert name == "license.txt" or stored == content(name), f"{name} differs"
        deployment.anonymous().get(link(file, "content")).expect(200 if name == "open.csv" else 401)

    [file] = depositor.draft(record["draft"]).files()
    _check_file(depositor, file, "embargoed.csv")


def finish_upload(deployment: Deployment, record: Json, token: str) -> None:
    upload = upload_of(deployment.bearing(token), record["unfinished"])
    assert upload.offset() == sum(_PIECES), f"the offset is {upload.offset()}"
    upload.finish(content("unfinished.csv"))


def carry_on(deployment: Deployment, record: Json, *uploads: str) -> None:
    """Attach these uploads of the record to its draft, deposit that, and begin another."""
    person = deployment.sign_in(DEPOSITOR, record["password"])
    draft = person.api.draft(record["draft"])
    for name in uploads:
        _check_file(person.api, draft.attach(upload_of(person, record[name]).url), f"{name}.csv")

    handle = draft.deposit()["handle"]
    earlier = [facts.get("handle") for each in record["replies"].values() for facts in each]
    assert handle not in earlier, f"{handle} was given out twice"
    assert person.api.create_draft({"uuid": record["collection"]}).id > record["draft"]


def item_files(client: ApiClient, item: str) -> dict[str, Json]:
    bundles = client.entries(f"/core/items/{item}/bundles")
    files = (file for bundle in bundles for file in client.entries(link(bundle, "bitstreams")))
    return {file["name"]: file for file in files}


def upload_of(person: Person, upload_id: str) -> Upload:
    return person.tus.at(f"{person.tus.endpoint}/{upload_id}")


def _upload(person: Person, name: str) -> Upload:
    return person.tus.upload(content(name), filename=name)


def _check_file(client: ApiClient, file: Json, name: str) -> None:
    assert first_value(file, "dc.title") == name, file
    assert recorded_digests(file) == Digests.of(content(name)), file
    assert client.download(file) == content(name), f"{name} differs"


def _facts(client: ApiClient, path: str) -> list[Json]:
    """Of one resource, or of each in a list."""
    reply = client.read(path)
    [resources] = reply["_embedded"].values() if "page" in reply else [[reply]]
    return [{name: each[name] for name in sorted(_FACTS & set(each))} for each in resources]


def _at_any_address(facts: list[Json]) -> list[Json]:
    """Without --public-url, an item's dc.identifier.uri has the address that it is read at."""
    return json.loads(re.sub(r"http://[\d.:]+(?=/handle/)", "", json.dumps(facts)))
