"""The benchmark and its load generator work, and notice wrong results. Nothing here is timed."""

import contextlib
import json
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import pytest

from bench import chart, load
from bench.contenders import FOLDER, ours
from bench.figures import Figure
from bench.race import Entrant, Race, Sample
from bench.report import Report
from bench.stored import WrongResultError, verify_bytes
from bench.workbench import Peers, Workbench
from harness import KIB
from harness.loopback import Answer, LoopbackServer
from harness.ports import HOST, reserve_port


@pytest.fixture
def work(tmp_path):
    bench = Workbench(tmp_path, scale=1, rounds=1, peers=Peers(False, {}, {}))
    return bench.work(100 * KIB, uploads=3, clients=3, chunk=30 * KIB)


def test_a_tiny_run_compares_with_peers_and_outlives_one_that_fails(deploy, tmp_path):
    peer = deploy(FOLDER)
    figures, drawing = tmp_path / "figures.json", tmp_path / "chart.svg"
    scenarios = ["one-upload", "download", "s3-chunks"]
    options = ["--scale=0.002", "--rounds=1", f"--dir={tmp_path}"]
    options += [f"--json={figures}", f"--chart={drawing}"]
    options += [f"--peer=twin={peer.tus_url}", f"--peer=astray={peer.tus_server.url}/nowhere"]

    subprocess.run([sys.executable, "-m", "bench", *scenarios, *options], check=True)

    saved = json.loads(figures.read_text())["scenarios"]
    one, download, chunks = ({each["label"]: each for each in saved[name]} for name in scenarios)
    for label in ("Accession / twin", "Accession / @tus/server", "twin: peak memory"):
        assert one[label]["median"] > 0
    assert "answered 404" in one["astray"]["absence"]
    assert download["Accession / nginx"]["median"] > 0
    assert chunks["Accession / @tus/server"]["median"] > 0
    assert chunks["Accession / tusd"]["absence"] == "not measured"
    peer.store.await_exactly()
    assert {"twin", "nginx", "failed"} <= set(ElementTree.parse(drawing).getroot().itertext())
    assert drawing.read_text() == chart.draw(Report.load(figures))


def test_verification_notices_wrong_digests_and_wrong_bytes(deploy, work):
    deployment = deploy(FOLDER)
    contender = ours(deployment)
    uploaded = load.upload(deployment.tus_url, work)
    contender.verify(uploaded, work)

    with pytest.raises(WrongResultError, match="Repr-Digest"):
        contender.verify(replace(uploaded, repr_digests=uploaded.repr_digests[::-1]), work)
    with pytest.raises(WrongResultError, match="differs"):
        verify_bytes(uploaded.urls[::-1], work)
    with pytest.raises(WrongResultError, match="longer"):
        verify_bytes(uploaded.urls, replace(work, size=work.size - 1))

    stored = deployment.store.root / min(deployment.store.sizes())
    content = stored.read_bytes()
    stored.write_bytes(content[:-1] + bytes([content[-1] ^ 1]))
    with pytest.raises(WrongResultError, match="differs"):
        contender.verify(uploaded, work)


def test_slow_clients_finish_while_a_probe_runs(deploy, work):
    deployment = deploy(FOLDER)
    idle = deployment.tus.create(1)

    with load.probing(idle.url, f"{deployment.tus_server.url}/readyz", "unused") as latencies:
        uploaded = load.trickle(deployment.tus_url, work, seconds=0.1)

    ours(deployment).verify(uploaded, work)
    assert latencies["head"]
    assert latencies["get"]


def test_the_load_generator_refuses_a_wrong_offset(work):
    answers = {
        "POST": Answer(201, [("Location", "/files/1"), ("Connection", "close")]),
        "PATCH": Answer(204, [("Upload-Offset", "7")]),
    }
    port = reserve_port()
    with (
        contextlib.closing(LoopbackServer(port, lambda request: answers[request.method])),
        pytest.raises(load.LoadError, match=f"Upload-Offset is 7, not {work.chunk}"),
    ):
        load.upload(f"http://{HOST}:{port}/files", work)


def test_turns_rotate_and_only_a_peer_may_fail():
    turns = []

    def entrant(name, role, seconds=None):
        def turn():
            turns.append(name)
            if seconds is None:
                raise WrongResultError("wrong bytes")
            return Sample(seconds)

        return Entrant(name, role, turn, may_fail=role == "peer")

    race = Race([entrant("a", "ours", 1), entrant("b", "peer", 3), entrant("c", "peer")], rounds=2)

    assert turns == ["a", "b", "c", "b", "a"]
    assert list(race.speedups("a", {"b": 4, "c": 2})) == [
        Figure("a / b", [3, 3], "x", at_least=4),
        Figure("a / c", [], "x", at_least=2, absence="not measured"),
    ]
    with pytest.raises(WrongResultError):
        Race([entrant("a", "ours")], rounds=1)
