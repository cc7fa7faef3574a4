"""A Parquet file as a grid."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pybalance.errors import InputError
from pybalance.tables.arrays import Column, array_grid, check_shape
from pybalance.tables.grid import Grid


def is_parquet(data: bytes) -> bool:
    return data.startswith(b"PAR1") and (data.endswith(b"PAR1") or b"\x00" in data[:4096] or data[4:5] == b"\x15")


def parquet_grid(data: bytes, source: str) -> Grid:
    import pyarrow as pa
    from pyarrow.parquet import ParquetFile

    try:
        file = ParquetFile(pa.BufferReader(data))
        check_shape(file.metadata.num_rows, file.metadata.num_columns, source)
        table = file.read(use_threads=False)
        columns = [
            column
            for field, values in zip(table.schema, table.columns, strict=True)
            for column in _columns(field, values.combine_chunks())
        ]
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        raise InputError(
            f"{source} is a damaged or incomplete Parquet file ({str(error).strip()[:100]}). Save it again, or as CSV."
        ) from None
    if not columns or not table.num_rows:
        raise InputError(f"{source} is empty. It needs named columns and rows of numbers.")
    return array_grid(columns, source)


def _columns(field: Any, values: Any) -> Iterator[Column]:
    """A struct gives a column for each member, and lists of one length a column for each place."""
    import pyarrow as pa

    name, kind = field.name, values.type
    if pa.types.is_struct(kind):
        for member, inner in zip(kind, values.flatten(), strict=True):
            yield from _columns(member.with_name(f"{name} {member.name}"), inner)
        return
    if pa.types.is_nested(kind):
        lengths = set() if pa.types.is_map(kind) else set(values.value_lengths().to_pylist())
        if len(lengths) == 1 and (width := lengths.pop()) and width <= 1000:
            for k in range(width):
                yield from _columns(field.with_name(f"{name} {k + 1}"), values.flatten()[k::width])
        return
    stated = {key.lower(): value for key, value in (field.metadata or {}).items()}
    if pa.types.is_duration(kind):
        yield f"{name} [s]", values.to_numpy(zero_copy_only=False) / np.timedelta64(1, "s")
    elif pa.types.is_timestamp(kind):
        moments = values.to_numpy(zero_copy_only=False)
        texts = np.datetime_as_string(moments, unit="us", timezone="UTC" if kind.tz else "naive")
        yield name, np.where(np.isnat(moments), "", texts)
    else:
        if unit := stated.get(b"unit") or stated.get(b"units"):
            name += f" [{unit.decode(errors='replace')}]"
        plain = values.dictionary_decode() if pa.types.is_dictionary(kind) else values
        plain = plain.cast(pa.float64()) if pa.types.is_decimal(kind) else plain
        yield name, plain.to_numpy(zero_copy_only=False)
