"""A database clock that steps back, which leaves every time on record in the future."""

import contextlib

from harness.hooks import HookReceiver
from harness.records import execute
from layouts import on_folder_and_s3

HOUR = 3_600_000


def step_back(deployment):
    times = ["lease_until", "created_at", "expires_at", "finish_at", "sweep_at"]
    shift = ", ".join(f"{column} = {column} + {HOUR}" for column in times)
    execute(deployment, f"UPDATE tus_uploads SET {shift}")
    execute(deployment, f"UPDATE tus_events SET due_at = due_at + {HOUR}")


@on_folder_and_s3
def test_no_upload_final_or_event_waits_for_the_clock_to_catch_up(deploy, layout):
    with contextlib.closing(HookReceiver()) as hooks:
        deployment = deploy(layout, hooks.settings("post-finish"))
        hooks.go_down()
        tus = deployment.tus
        held, partial = tus.create(4), tus.create_partial(2)
        final = tus.concatenate(partial)
        with held.stall(0, b"", 4):
            partial.append(0, b"ab")
            deployment.kill()
        # The final keeps its timer, and nothing else is left to wake it.
        execute(deployment, "DELETE FROM tus_wake_ups")
        due = (
            "UPDATE tus_uploads SET finish_at = created_at WHERE kind = 'final' AND state = 'open'"
        )
        execute(deployment, due)
        step_back(deployment)

        hooks.come_up()
        deployment.start()

        held.finish(b"data")
        final.await_assembly()
        hooks.await_event("post-finish", partial.id)
