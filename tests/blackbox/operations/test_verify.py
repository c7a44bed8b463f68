"""`verify`, beside a running server."""

import contextlib
import os
import pty
import subprocess
from concurrent.futures import ThreadPoolExecutor

from harness import MIB
from harness.commands import run_command
from harness.database import postgres_database
from harness.multipart import Part
from harness.payload import payload
from harness.process import Process
from harness.tables import api_database
from layouts import LARGEST, SMALLEST, on_smallest_and_largest


def verdicts(outcome):
    return {line.split("\t")[0]: line.split("\t")[1] for line in outcome.stdout.splitlines()}


def key_of(deployment, data):
    [key] = [key for key, size in deployment.store.sizes().items() if size == len(data)]
    return key


@on_smallest_and_largest
def test_each_kind_of_damage_is_named(deploy, layout):
    deployment = deploy(layout)
    person, store = deployment.new_person(), deployment.store
    sizes = {"intact": 9 * MIB, "empty": 0, "flipped": 3 * MIB, "cut": 500, "grown": 600, "gone": 7}
    data = {name: payload(size) for name, size in sizes.items()}
    urls = {name: person.tus.upload(each).url for name, each in data.items()}
    keys = {name: key_of(deployment, each) for name, each in data.items()}
    archived = person.api.create_draft()
    files = {name: archived.attach(url)["uuid"] for name, url in urls.items()}
    archived.deposit()
    shared = person.api.create_draft().attach(urls["flipped"])["uuid"]

    clean = run_command(deployment.api_server, "verify")
    assert (clean.returncode, clean.stdout) == (0, "")
    # The licence is a bitstream too.
    assert "All 8 bitstreams are intact (12.00 MiB read)" in clean.stderr

    flipped = bytearray(data["flipped"])
    flipped[2 * MIB] ^= 1
    store.write(keys["flipped"], bytes(flipped))
    store.write(keys["cut"], data["cut"][:-1])
    store.write(keys["grown"], data["grown"] + b"\0")
    store.delete(keys["gone"])
    with api_database(deployment) as database:
        database.execute("UPDATE api_bitstreams SET text = upper(text)")

    outcome = run_command(deployment.api_server, "verify")
    found = verdicts(outcome)
    assert found.pop(files["gone"]) == "missing"
    for uuid in (files["flipped"], shared, files["cut"], files["grown"]):
        assert found.pop(uuid) == "damaged"
    [licence] = found
    assert deployment.admin.api.read(f"/core/bitstreams/{licence}")["name"] == "license.txt"
    assert (outcome.returncode, "6 of 8 bitstreams" in outcome.stderr) == (1, True)


def test_a_file_that_cannot_be_read_does_not_stop_the_rest(deploy):
    deployment = deploy(SMALLEST)
    bad, _ = deployment.new_person().api.create_draft().upload(Part(b"bad"), Part(b"good"))
    key = key_of(deployment, b"bad")
    deployment.store.delete(key)
    (deployment.store.root / key / "a folder instead").mkdir(parents=True)

    outcome = run_command(deployment.api_server, "verify")

    assert verdicts(outcome) == {bad["uuid"]: "unreadable"}
    assert "1 of 2" in outcome.stderr


def test_a_file_that_is_deleted_meanwhile_is_no_loss(deploy):
    deployment = deploy(LARGEST)
    draft = deployment.new_person().api.create_draft()
    draft.upload(Part(b"data"))
    key = key_of(deployment, b"data")
    proxy = deployment.intercept_storage(deployment.api_server)
    deployment.restart()
    reading = proxy.hold("GetObject")

    with ThreadPoolExecutor() as pool:
        running = pool.submit(run_command, deployment.api_server, "verify")
        reading.await_arrival()
        draft.delete().expect(204)
        deployment.store.delete(key)
        assert reading.release() == 404

    assert (running.result().returncode, running.result().stdout) == (0, "")


def test_an_outage_of_storage_is_waited_out(deploy):
    deployment = deploy(LARGEST, proxied=True)
    deployment.new_person().api.create_draft().upload(Part(payload(9 * MIB)))
    server, storage = deployment.api_server, deployment.storage_proxy
    proxy = deployment.intercept_storage(server, through=storage.url)
    deployment.restart()
    reading = proxy.hold("GetObject")
    verify = Process("verify", [*server.command, "verify"], deployment.directory, server.env)

    verify.spawn()
    try:
        reading.await_arrival()
        storage.go_down()
        reading.abandon()
        verify.wait_until(lambda: "waiting: " in verify.stderr)
        storage.recover()
        assert (verify.wait(), verify.stdout) == (0, "")
    finally:
        verify.stop()


def test_a_wrong_prefix_is_not_taken_for_a_loss(deploy):
    deployment = deploy(LARGEST)
    deployment.new_person().api.create_draft().upload(Part(b"data"))

    outcome = run_command(deployment.api_server, "verify", f"--storage={deployment.store.url}-typo")

    assert (outcome.returncode, outcome.stdout) == (1, "")
    assert "has never been used" in outcome.stderr


def test_it_leaves_no_file_in_the_data_dir(deploy):
    deployment = deploy(SMALLEST)
    deployment.kill()
    lock = deployment.directory / "data" / "api.lock"
    lock.unlink()

    assert run_command(deployment.api_server, "verify").returncode == 0
    assert not lock.exists()


def test_more_bitstreams_than_a_page(deploy):
    deployment = deploy(SMALLEST)
    draft = deployment.new_person().api.create_draft()
    for batch in range(6):
        files = draft.upload(*(Part(b"%d" % n, f"{batch}-{n}.bin") for n in range(100)))
    for key in deployment.store.sizes():
        deployment.store.delete(key)

    outcome = run_command(deployment.api_server, "verify", "--jobs=3")

    assert sorted(line[:36] for line in outcome.stdout.splitlines()) == sorted(
        file["uuid"] for file in files
    )
    assert "600 of 600" in outcome.stderr


def test_a_wrong_place_is_an_error_and_stays_empty(deploy, tmp_path):
    server = deploy(SMALLEST).api_server
    elsewhere = tmp_path / "elsewhere"

    no_storage = run_command(server, "verify", f"--storage={elsewhere.as_uri()}")
    no_database = run_command(server, "verify", f"--data-dir={elsewhere}")
    with postgres_database() as url:
        unused = run_command(server, "verify", f"--database={url}")

    assert (no_storage.returncode, "--storage" in no_storage.stderr) == (1, True)
    assert (no_database.returncode, "there is no api.sqlite" in no_database.stderr) == (1, True)
    assert (unused.returncode, "no server has used" in unused.stderr) == (1, True)
    assert not elsewhere.exists()


def test_a_terminal_gets_a_progress_bar(deploy):
    deployment = deploy(SMALLEST)
    person = deployment.new_person()
    person.api.create_draft().attach(person.tus.upload(payload(3 * MIB)).url)
    screen, terminal = pty.openpty()

    command = [*deployment.api_server.command, "verify"]
    with subprocess.Popen(command, stderr=terminal, env={"TERM": "xterm"}) as child:
        os.close(terminal)
        shown = b""
        with contextlib.suppress(OSError):
            while piece := os.read(screen, 4096):
                shown += piece
    os.close(screen)

    assert (child.returncode, b"/3.00 MiB" in shown) == (0, True)
