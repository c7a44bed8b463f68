"""Requests that Schemathesis makes up from the OpenAPI document, for every operation."""

import random

import hypothesis
import pytest
import requests
import schemathesis
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.core.failures import FailureGroup
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_headers_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from harness.external import SERVICES
from harness.real_values import RealValues
from harness.wait import PATIENCE
from harness.wire import bearer

HAL = "application/hal+json"
SEED = 2026
# For each operation, so many that fit its schemas and so many that do not.
CASES = {"GET": 3, "DELETE": 4, "PUT": 8, "POST": 12, "PATCH": 20}
CHECKS = [
    not_a_server_error,
    status_code_conformance,
    content_type_conformance,
    response_headers_conformance,
    response_schema_conformance,
]


def load(site, document):
    schema = schemathesis.openapi.from_dict(document)
    schema.config.update(base_url=site.api_url)
    schema.config.generation.update(with_security_parameters=False)
    return schema


@pytest.fixture
def session():
    with requests.Session() as session:
        # A proxy from the environment would take the requests off loopback.
        session.trust_env = False
        yield session


def modes(operation):
    """A request with no body, and with nothing but free text, cannot break its schemas."""
    parameters = operation.definition.raw.get("parameters", [])
    is_free = not len(operation.body) and all(
        each["schema"] == {"type": "string"} for each in parameters
    )
    return [GenerationMode.POSITIVE] if is_free else list(GenerationMode)


def generated(operation, mode, count):
    """All are made before any is sent, so that no reply can change which they are."""
    cases = []

    @hypothesis.seed(SEED)
    @hypothesis.settings(
        max_examples=count,
        database=None,
        deadline=None,
        phases=[hypothesis.Phase.generate],
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    @hypothesis.given(operation.as_strategy(mode))
    def collect(case):
        cases.append(case)

    collect()
    return cases


def accepted(operation, real):
    """A case with all that the operation needs, and with every relation embedded."""
    path = {each.name: real.path_parameter(each.name) for each in operation.path_parameters}
    query = {
        each.name: real.query_parameter(each.name)
        for each in operation.query
        if each.is_required or each.name == "projection"
    }
    case = operation.Case(path_parameters=path, query=query)
    if len(operation.body):
        case.media_type, case.body = real.body()
    return case


def mix(case, real, dice):
    """Replace some of what was made up, so that the rest is reached."""

    def mostly():
        return dice.random() < 0.8

    if mostly():
        names = (each.name for each in case.operation.path_parameters)
        case.path_parameters = {name: real.path_parameter(name) for name in names}
    for name in sorted(case.query or {}):
        if mostly() and (value := real.query_parameter(name)) is not None:
            case.query[name] = value
        elif len(case.operation.body) and mostly():
            del case.query[name]
    if "If-Match" in (case.headers or {}) and mostly():
        del case.headers["If-Match"]
    if "Prefer" in (case.headers or {}) and mostly():
        case.headers["Prefer"] = "return=minimal"
    if case.method == "PATCH" and isinstance(case.body, list):
        case.body = [mixed_patch(each, real, dice) for each in case.body[:2]]
    elif len(case.operation.body) and not mostly():
        case.media_type, case.body = real.body()


def mixed_patch(made_up, real, dice):
    if not isinstance(made_up, dict):
        return made_up
    fitting = dice.choice(real.patch_operations())
    match dice.choice(["nothing", "op", "path", "value", "value", "all"]):
        case "nothing":
            return fitting
        case "all":
            return fitting | made_up
        case "value":
            return fitting | {"value": grafted(fitting.get("value"), made_up.get("value"), dice)}
        case name:
            return fitting | {name: made_up.get(name)}


def grafted(value, graft, dice):
    """The value with one of its parts, at any depth, replaced."""
    if not isinstance(value, list | dict) or dice.random() < 0.2:
        return graft
    key = dice.choice(list(value) if isinstance(value, dict) else range(len(value)))
    changed = value.copy()
    changed[key] = grafted(value[key], graft, dice)
    return changed


def faults_of(case, reply):
    try:
        case.validate_response(reply, checks=CHECKS)
    except FailureGroup as group:
        yield from (f"{each.title}: {each.message[:500]}" for each in group.exceptions)
    # The default response is the error, so it documents no other status.
    documented = case.operation.definition.raw["responses"]
    if reply.status_code < 400 and str(reply.status_code) not in documented:
        yield "the status is not documented"


@pytest.mark.parametrize("method", CASES)
def test_no_reply_is_a_server_error_or_outside_the_document(deploy, tmp_path, session, method):
    # Without --allow-url, and with these sources, the server calls nothing but loopback.
    site = deploy(settings={**SERVICES.settings(tmp_path), "--no-fsync": True})
    owner = site.new_person()
    schema = load(site, site.anonymous().read("/openapi.json"))
    operations = [each.ok() for each in schema.get_all_operations()]
    assert {each.method.upper() for each in operations} == set(CASES)
    faults = []

    def send(case, token):
        session.cookies.clear()
        reply = case.call(
            session=session, headers=bearer(token), allow_redirects=False, timeout=PATIENCE
        )
        sent = f"{method} {reply.request.url} {reply.request.body!r:.300}"
        faults.extend(f"{sent}: {reply.status_code}, {each}" for each in faults_of(case, reply))
        return reply

    for operation in (each for each in operations if each.method.upper() == method):
        # Signing out voids all of a person's tokens.
        token = (site.new_person() if operation.path == "/authn/logout" else site.admin).token
        first = send(accepted(operation, RealValues(site, owner, method, operation.path)), token)
        if first.status_code >= 400:
            faults.append(f"{operation.label} refuses real values: {first.text}")

        real = RealValues(site, owner, method, operation.path)
        dice = random.Random(f"{SEED} {operation.label}")
        for mode in modes(operation):
            for case in generated(operation, mode, CASES[method]):
                mix(case, real, dice)
                send(case, token)

    assert not faults, "\n".join(faults)
    assert site.admin.api.authenticated()


@pytest.mark.parametrize(
    ("responses", "fault"),
    [
        ({"200": {"content": {HAL: {"schema": {"required": ["absent"]}}}}}, "violates schema"),
        ({"200": {"content": {"text/csv": {}}}}, "Undocumented Content-Type"),
        ({"default": {}}, "status is not documented"),
    ],
)
def test_a_reply_outside_the_document_is_noticed(site, session, responses, fault):
    paths = {"/authn": {"get": {"responses": responses}}}
    document = site.anonymous().read("/openapi.json") | {"paths": paths}
    case = load(site, document)["/authn"]["GET"].Case()

    [found] = faults_of(case, case.call(session=session))

    assert fault in found
