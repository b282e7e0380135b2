"""Write an estimate in the form that `tables:` reads."""

import io
import os
from collections.abc import Collection

from fibreplan.case import Estimates
from fibreplan.errors import InputError
from fibreplan.storage.folders import folder_at

TABLES = ("reach", "migrations", "opex", "designs")


def write_estimates(estimates: Estimates, out: str | os.PathLike[str], keep: Collection[str] = ()) -> dict[str, str]:
    """Write one Parquet file a table, but never over a path in `keep`. Returns the path of each table written."""
    folder = folder_at(out)
    if folder.read("manifest.json") is not None:
        raise InputError(f"{folder.address}: is a published run, which is never changed. Choose another folder.")
    kept = {folder_at(path).address for path in keep}
    written = {}
    for table in TABLES:
        name = f"{table}.parquet"
        if folder_at(folder.locate(name)).address in kept:
            continue
        content = io.BytesIO()
        getattr(estimates, table).sort("area_id", maintain_order=True).write_parquet(content)
        folder.write(name, content.getvalue())
        written[table] = folder.locate(name)
    return written
