"""The OpenAPI document. `test_api_access.py` holds the replies of every route against it."""

import dataclasses
import json

import pytest
from openapi_spec_validator import validate

from harness.api import add
from harness.multipart import Part
from harness.openapi import OpenApi

DRAFT = "GET /submission/workspaceitems/{}"


@pytest.fixture
def openapi(site):
    return OpenApi(site.anonymous())


def test_the_document_is_valid(site, openapi):
    validate(openapi.document)

    assert openapi.document["servers"] == [{"url": site.api_url}]


def test_a_method_that_is_not_documented_is_not_served(admin, openapi):
    for path in {route.split()[1] for route in openapi.routes}:
        url = admin.base + path.replace("{}", "1").removesuffix("/")
        for method in ("GET", "POST", "PUT", "PATCH", "DELETE"):
            if f"{method} {path}" not in openapi.routes:
                admin.request(method, url).expect(405)


def test_a_full_draft_fits_its_schema_and_a_damaged_one_does_not(owner, openapi):
    draft = owner.api.create_draft()
    draft.upload(Part(b"1"))
    draft.attach(owner.tus.upload(b"2").url)
    draft.change(
        add("/sections/license/granted", True),
        add("/sections/cclicense/uri", "https://creativecommons.org/licenses/by/4.0/"),
        add(
            "/sections/upload/files/0/accessConditions/-",
            {"name": "lease", "endDate": "2020-01-01"},
        ),
    )

    reply = owner.api.get(f"{draft.path}?projection=full").expect(200)

    openapi.check(DRAFT, reply)
    for damage in ({"id": "one"}, {"sections": []}, {"_links": {"self": {}}}):
        damaged = dataclasses.replace(reply, body=json.dumps(reply.json() | damage).encode())
        with pytest.raises(AssertionError, match="schema"):
            openapi.check(DRAFT, damaged)
