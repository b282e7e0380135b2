"""A long table as the bytes of a file, a few rows at a time."""

from collections.abc import Iterator

import polars as pl

BATCH_ROWS = 4_000  # few enough to stay in the processor's cache, and for each batch to reuse the last one's memory


def spelt(rows: pl.DataFrame, *steps: pl.Expr, between: str = "") -> Iterator[bytes]:
    """The text that the last step gives for each row. Earlier steps replace columns for it."""
    *earlier, text = steps
    for number, batch in enumerate(rows.iter_slices(BATCH_ROWS)):
        if number:
            yield between.encode()
        yield (
            batch.lazy()
            .with_columns(earlier)
            .select(text.str.join(between).cast(pl.Binary))
            .collect(engine="in-memory")
            .item()
        )
