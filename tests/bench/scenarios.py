"""The scenarios. To add one, write a function that yields figures and list it here."""

from collections.abc import Callable, Iterator

from bench.api_scenarios import large_draft, long_list, multipart_memory
from bench.attach_scenarios import attach_to_many
from bench.deposit_scenarios import attach_time, main_job
from bench.distance_scenarios import distance
from bench.embed_scenarios import nested_embeds
from bench.fetch_scenarios import fetch_speed
from bench.figures import Figure
from bench.final_scenarios import waiting_finals
from bench.folder_scenarios import download, many_uploads, one_upload, small_uploads
from bench.latency_scenarios import latency
from bench.memory_scenarios import memory_of_many, memory_of_one, memory_of_slow
from bench.message_scenarios import large_bodies, large_metadata
from bench.neighbour_scenarios import beside_lock, beside_reads
from bench.page_opening_scenarios import page_opening
from bench.page_scenarios import page_distance, page_hashing, page_picking, page_replies
from bench.reader_scenarios import whole_item
from bench.s3_scenarios import s3_chunks, s3_upload
from bench.scaling_scenarios import scaling_chunks, scaling_quota, scaling_size, scaling_stored
from bench.stall_scenarios import stalled_downloads
from bench.tree_scenarios import whole_folders
from bench.workbench import Workbench

Scenario = Callable[[Workbench], Iterator[Figure]]

GROUPS: dict[str, dict[str, Scenario]] = {
    "speed": {
        "one-upload": one_upload,
        "many-uploads": many_uploads,
        "small-uploads": small_uploads,
        "download": download,
        "s3-upload": s3_upload,
        "s3-chunks": s3_chunks,
        "latency": latency,
        "distance": distance,
    },
    "memory": {
        "memory-one": memory_of_one,
        "memory-many": memory_of_many,
        "memory-slow": memory_of_slow,
        "memory-stalled": stalled_downloads,
    },
    "scaling": {
        "scaling-size": scaling_size,
        "scaling-chunks": scaling_chunks,
        "scaling-stored": scaling_stored,
        "scaling-quota": scaling_quota,
        "waiting-finals": waiting_finals,
    },
    "api": {
        "attach-time": attach_time,
        "main-job": main_job,
        "fetch-speed": fetch_speed,
        "large-draft": large_draft,
        "long-list": long_list,
        "api-memory": multipart_memory,
    },
    "items": {
        "item-attach": attach_to_many,
        "item-folders": whole_folders,
        "item-readers": whole_item,
        "item-embeds": nested_embeds,
        "large-bodies": large_bodies,
        "large-metadata": large_metadata,
        "beside-reads": beside_reads,
        "beside-lock": beside_lock,
    },
    "page": {
        "page-replies": page_replies,
        "page-picking": page_picking,
        "page-opening": page_opening,
        "page-distance": page_distance,
        "page-hashing": page_hashing,
    },
}

SCENARIOS = {name: scenario for group in GROUPS.values() for name, scenario in group.items()}
