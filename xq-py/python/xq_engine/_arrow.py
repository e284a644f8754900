"""Translates between pyarrow's types and the native module's columns."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from . import _native

try:
    import pyarrow as pa
except ImportError as error:
    raise ImportError("Arrow results need pyarrow: install xq-engine[arrow]") from error

Layout = tuple[str, Any]
Exported = tuple[int, list[bytes | None], list[Any]]

# The XML Schema type to which the values of each Arrow type are cast.
_SCALARS = {
    "string": pa.string(),
    "boolean": pa.bool_(),
    "byte": pa.int8(),
    "short": pa.int16(),
    "int": pa.int32(),
    "long": pa.int64(),
    "unsignedByte": pa.uint8(),
    "unsignedShort": pa.uint16(),
    "unsignedInt": pa.uint32(),
    "unsignedLong": pa.uint64(),
    "float": pa.float32(),
    "double": pa.float64(),
    "date": pa.date32(),
    "time": pa.time64("us"),
    "dateTime": pa.timestamp("us"),
    "dateTimeStamp": pa.timestamp("us", "UTC"),
    "dayTimeDuration": pa.duration("us"),
    "base64Binary": pa.binary(),
}
_NAMES = {kind: name for name, kind in _SCALARS.items()} | {
    pa.large_string(): "string",
    pa.large_binary(): "base64Binary",
}


def layout_of(kind: pa.DataType | pa.Schema) -> Layout:
    """The native layout whose values can be cast to `kind`."""
    if isinstance(kind, pa.Schema) or pa.types.is_struct(kind):
        return "struct", [(field.name, layout_of(field.type)) for field in kind]
    if pa.types.is_map(kind):
        return "map", layout_of(pa.struct([kind.key_field, kind.item_field]))
    if pa.types.is_list(kind) or pa.types.is_large_list(kind):
        return "list", layout_of(kind.value_type)
    if pa.types.is_decimal128(kind) and kind.scale >= 0:
        return "decimal", (kind.precision, kind.scale)
    if pa.types.is_timestamp(kind):
        return ("dateTimeStamp" if kind.tz else "dateTime"), None
    if kind not in _NAMES:
        raise TypeError(f"columns of type {kind} are not supported")
    return _NAMES[kind], None


def _type_of(layout: Layout) -> pa.DataType:
    name, detail = layout
    if name == "struct":
        return pa.struct([(field, _type_of(inner)) for field, inner in detail])
    if name == "map":
        return pa.map_(*(_type_of(inner) for _, inner in detail[1]))
    if name == "list":
        return pa.list_(_type_of(detail))
    if name == "decimal":
        return pa.decimal128(*detail)
    return _SCALARS[name]


def schema_of(inferred: Layout) -> pa.Schema:
    """The schema for inferred rows. Rows that are not maps make one column, `value`."""
    kind = _type_of(inferred)
    return pa.schema(list(kind) if pa.types.is_struct(kind) else [("value", kind)])


def _array(kind: pa.DataType, exported: Exported) -> pa.Array:
    length, buffers, children = exported
    wrapped = [None if buffer is None else pa.py_buffer(buffer) for buffer in buffers]
    arrays = [_array(kind.field(index).type, child) for index, child in enumerate(children)]
    return pa.Array.from_buffers(kind, length, wrapped, children=arrays or None)


def columns(schema: pa.Schema, exported: Exported) -> list[pa.Array]:
    """The arrays of rows that were built with the layout of `schema`."""
    return [
        _array(_type_of(layout_of(field.type)), child).cast(field.type)
        for field, child in zip(schema, exported[2], strict=True)
    ]


def _batch(items: _native.Items, schema: pa.Schema, start: int, end: int) -> pa.RecordBatch:
    arrays = columns(schema, items.rows(layout_of(schema), start, end))
    return pa.RecordBatch.from_arrays(arrays, schema=schema)


def table(items: _native.Items, schema: pa.Schema | None, rows: int) -> pa.Table:
    """All of `items`, in batches of `rows`."""
    schema = schema_of(items.infer()) if schema is None else pa.schema(schema)
    starts = range(0, len(items), rows)
    return pa.Table.from_batches([_batch(items, schema, at, at + rows) for at in starts], schema)


def reader(cursor: _native.Cursor, schema: pa.Schema | None, rows: int) -> pa.RecordBatchReader:
    """The items of `cursor`, in batches of `rows`."""
    first = cursor.take(rows, rows)
    schema = schema_of(first.infer()) if schema is None else pa.schema(schema)

    def batches(items: _native.Items) -> Iterator[pa.RecordBatch]:
        while items:
            yield _batch(items, schema, 0, rows)
            items = cursor.take(rows, rows)

    return pa.RecordBatchReader.from_batches(schema, batches(first))
