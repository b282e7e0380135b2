"""Prefect's result cache, keyed on content and code, safe against damage and kept to a size."""

import base64
import pickle
import struct
import zlib
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

import pyarrow as pa
from prefect.cache_policies import CachePolicy
from prefect.context import TaskRunContext
from prefect.serializers import Serializer

from fibreplan.storage.cache import DAY_SECONDS, Cache
from fibreplan.tasks.environment import state_folder
from fibreplan.tasks.fingerprints import CODE_VERSION, fingerprint
from fibreplan.tasks.prefect_internals import do_not_cache as do_not_cache

FOLDER = state_folder() / "cache"
MAX_BYTES = 2_000_000_000
MAX_IDLE_SECONDS = 14 * DAY_SECONDS
IN_USE_SECONDS = 600
HEADER = struct.Struct("<QI")  # the pickle's size, and the checksum of the compressed bytes


@dataclass
class ByContent(CachePolicy):
    """The task, the code's version, and the content of the inputs. Never a path or a time."""

    def compute_key(
        self, task_ctx: TaskRunContext, inputs: dict[str, Any], flow_parameters: dict[str, Any], **kwargs: Any
    ) -> str:
        key = fingerprint([task_ctx.task.name, CODE_VERSION, inputs])
        _cache().mark_used(key)  # Prefect names a result's file by its key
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
            size, checksum = HEADER.unpack_from(content)
            packed = content[HEADER.size :]
            if zlib.crc32(packed) == checksum:
                return pickle.loads(pa.decompress(packed, size, "zstd"))
        raise OSError("A cached result is damaged or outdated, or another run is writing it.")


CACHED: dict[str, Any] = {
    "cache_policy": ByContent(),
    "persist_result": True,
    "result_storage": FOLDER,
    "result_serializer": CheckedPickle(),
}


def prune() -> None:
    _cache().prune()


def _cache() -> Cache:
    """Prefect writes and reads the entries itself."""
    return Cache(FOLDER, max_bytes=MAX_BYTES, max_idle_seconds=MAX_IDLE_SECONDS, in_use_seconds=IN_USE_SECONDS)
