"""The smallest Ceph cluster with an S3 gateway: one monitor, and one OSD that stores in memory."""

import uuid
from pathlib import Path

from harness.ports import HOST, reserve_port
from harness.process import Process
from harness.s3 import KEYS
from harness.s3_servers import S3Server
from harness.tools import run_tool

USER = "test"


class Ceph(S3Server):
    """`process` is the gateway."""

    def __init__(self, directory: Path) -> None:
        self._directory = directory
        self._env = {"CEPH_CONF": str(directory / "ceph.conf")}
        self._daemons: list[Process] = []
        gateway = f"{HOST}:{reserve_port()}"
        self.url = f"http://{gateway}"
        self.process = Process("ceph", ["radosgw", "-f"], directory, self._env)
        try:
            self._start_cluster(gateway)
        except BaseException:
            self.stop()
            raise

    def stop(self) -> None:
        # On SIGTERM the OSD would write all that it holds to disk.
        for process in (self.process, *self._daemons):
            process.stop()

    def _start_cluster(self, gateway: str) -> None:
        fsid = str(uuid.uuid4())
        monitor = f"[v2:{HOST}:{reserve_port()}]"
        Path(self._env["CEPH_CONF"]).write_text(_config(self._directory, fsid, monitor, gateway))

        self._run("monmaptool", "--create", "--fsid", fsid, "--addv", "a", monitor, "map")
        self._run("ceph-mon", "-i", "a", "--mkfs", "--monmap", "map")
        self._spawn("ceph-mon", "-i", "a", "-f")

        (self._directory / "osd").mkdir()
        self._run("ceph", "osd", "new", fsid)
        self._run("ceph-osd", "-i", "0", "--mkfs", "--osd-uuid", fsid)
        self._spawn("ceph-osd", "-i", "0", "-f")

        self._run(
            *("radosgw-admin", "user", "create", f"--uid={USER}", f"--display-name={USER}"),
            f"--access-key={KEYS['AWS_ACCESS_KEY_ID']}",
            f"--secret={KEYS['AWS_SECRET_ACCESS_KEY']}",
            # To set quotas through the gateway.
            "--caps=buckets=*",
        )

    def _run(self, *command: str) -> None:
        run_tool(*command, cwd=self._directory, env=self._env)

    def _spawn(self, *command: str) -> None:
        self._daemons.append(daemon := Process(command[0], command, self._directory, self._env))
        daemon.spawn()


def _config(directory: Path, fsid: str, monitor: str, gateway: str) -> str:
    return f"""
[global]
fsid = {fsid}
mon_host = {monitor}
public_addr = {HOST}
cluster_addr = {HOST}
ms_bind_msgr1 = false
auth_cluster_required = none
auth_service_required = none
auth_client_required = none
# Without this the gateway hangs, and says nothing.
ms_mon_client_mode = crc

run_dir = {directory}
crash_dir = {directory}
admin_socket = ""
log_file = ""

mon_data = {directory}/mon
mon_cluster_log_to_file = false
mon_data_avail_crit = 0
paxos_propose_interval = 0.02

osd_data = {directory}/osd
osd_objectstore = memstore
# A limit: it takes only the memory that its objects need.
memstore_device_bytes = 16G
osd_crush_chooseleaf_type = 0
osd_pool_default_size = 1
osd_pool_default_pg_num = 1
osd_pool_default_pgp_num = 1

rgw_data = {directory}
rgw_frontends = beast endpoint={gateway}
rgw_bucket_quota_ttl = 0
# By default, what is deleted stays for two hours.
rgw_gc_obj_min_wait = 10
rgw_gc_processor_period = 5
rgw_gc_max_objs = 1
"""
