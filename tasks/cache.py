"""Prefect's result cache, keyed on content and code, safe against damage and kept to a size."""

import base64
import pickle
import struct
import time
import zlib
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

import pyarrow as pa
from prefect.cache_policies import CachePolicy
from prefect.context import TaskRunContext
from prefect.serializers import Serializer
from prefect.transactions import get_transaction

from fibreplan.tasks.environment import state_folder
from fibreplan.tasks.fingerprints import CODE_VERSION, fingerprint

FOLDER = state_folder() / "cache"
MAX_BYTES, MAX_IDLE_SECONDS = 2_000_000_000, 14 * 24 * 3600
# An entry that was used so lately may belong to a run that is under way.
IN_USE_SECONDS = 600
HEADER = struct.Struct("<QI")  # the pickle's size, and the checksum of the compressed bytes


@dataclass
class ByContent(CachePolicy):
    """The task, the code's version, and the content of the inputs. Never a path or a time."""

    def compute_key(
        self, task_ctx: TaskRunContext, inputs: dict[str, Any], flow_parameters: dict[str, Any], **kwargs: Any
    ) -> str:
        key = fingerprint([task_ctx.task.name, CODE_VERSION, inputs])
        with suppress(OSError):
            if (FOLDER / key).exists():
                (FOLDER / key).touch()  # marks it as used, for `prune`
        return key


class CheckedPickle(Serializer):
    """A compressed pickle with a checksum. Prefect takes an entry that fails to load for one that is missing."""

    type: Literal["fibreplan"] = "fibreplan"

    def dumps(self, obj: Any) -> bytes:
        plain = pickle.dumps(obj, protocol=5)
        packed = pa.compress(plain, "zstd", asbytes=True)
        return base64.b64encode(HEADER.pack(len(plain), zlib.crc32(packed)) + packed)

    def loads(self, blob: bytes) -> Any:
        with suppress(ValueError, struct.error, ImportError, AttributeError):  # the last two: a class has moved
            content = memoryview(base64.b64decode(blob))
            (size, checksum), packed = HEADER.unpack_from(content), content[HEADER.size :]
            if zlib.crc32(packed) == checksum:
                return pickle.loads(pa.decompress(packed, size, "zstd"))
        raise OSError("A cached result is damaged or outdated, or another run is writing it.")


CACHED: dict[str, Any] = {
    "cache_policy": ByContent(),
    "persist_result": True,
    "result_storage": FOLDER,
    "result_serializer": CheckedPickle(),
}


def do_not_cache() -> None:
    """Keep the running task's result out of the cache, because another try may do better."""
    if transaction := get_transaction():
        transaction.write_on_commit = False


def prune() -> None:
    """Delete the entries that have long been idle, and the least lately used beyond the size limit."""
    entries, now, total = [], time.time(), 0
    for path in FOLDER.glob("*"):
        with suppress(OSError):
            entries.append((now - path.stat().st_mtime, path.stat().st_size, path))
    for idle, size, path in sorted(entries):
        total += size
        if idle > MAX_IDLE_SECONDS or (total > MAX_BYTES and idle > IN_USE_SECONDS):
            with suppress(OSError):
                path.unlink()
