"""One query over many documents or records, as Arrow batches. Spark runs this in its tasks."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Literal

import pyarrow as pa

from . import _arrow, _native
from ._errors import RecordError
from ._settings import Path

if TYPE_CHECKING:
    from ._query import Query, Variables

OnError = Literal["fail", "report"]

ERROR_FIELD = pa.field(
    "_error",
    pa.struct(
        [
            ("file", pa.string()),
            ("offset", pa.int64()),
            ("code", pa.string()),
            ("cause", pa.string()),
        ]
    ),
)


class Extraction:
    """A query with the schema of its rows. It is pickled to reach an executor."""

    def __init__(
        self,
        query: Query,
        schema: pa.Schema,
        variables: Variables | None,
        on_error: OnError,
        record: str | None = None,
    ) -> None:
        if on_error not in ("fail", "report"):
            raise ValueError(f'on_error is "fail" or "report", not {on_error!r}')
        if query.is_updating:
            raise ValueError("an updating query gives no rows")
        if record is not None and not _native.is_element_name(record):
            raise ValueError(f"{record!r} is not the name of an element")
        self.query = query if record is None else query._navigating()
        self.record = record
        self._variables = dict(variables or {})
        self._rows = pa.schema(schema)
        self._layout = _arrow.layout_of(self._rows)
        self._reports = on_error == "report"
        self.schema = self._rows.append(ERROR_FIELD) if self._reports else self._rows

    def reader(self, paths: list[Path]) -> pa.RecordBatchReader:
        """The rows of all files, on this machine."""
        files = [path for path, _ in self.list_files(paths)]
        return pa.RecordBatchReader.from_batches(self.schema, self.files(files))

    def list_files(self, paths: list[Path]) -> list[tuple[Path, int]]:
        """The files that `paths` stand for, with their sizes."""
        return self.query._engine.files(paths)

    def splitter(self, path: Path) -> _native.Splitter:
        """Raises ValueError with the reason if the file cannot be split."""
        return _native.Splitter(self.query._engine, path, self.record or "")

    def files(self, paths: Sequence[Path]) -> Iterator[pa.RecordBatch]:
        """The rows of whole files."""
        return self._batches(self._extractor.files(list(paths), self.record))

    def split(self, path: Path, split: bytes) -> Iterator[pa.RecordBatch]:
        """The rows of one split of a file."""
        return self._batches(self._extractor.split(self.splitter(path), split))

    def column(self, batch: pa.RecordBatch) -> Iterator[pa.RecordBatch]:
        """The rows of the documents in the last column, after the other columns of their row."""
        if batch.columns[-1].null_count:
            batch = batch.filter(batch.columns[-1].is_valid())
        if not batch.num_rows:
            return
        *kept, documents = batch.columns
        is_text = pa.types.is_string(documents.type) or pa.types.is_large_string(documents.type)
        documents = documents.cast(pa.large_binary())
        _, offsets, data = documents.buffers()
        offsets = offsets.slice(8 * documents.offset, 8 * len(documents) + 8)
        batches = self._extractor.column(
            offsets.to_pybytes(), data.to_pybytes() if data else b"", is_text
        )
        names = batch.schema.names[:-1] + self.schema.names
        for places, arrays in self._arrays(batches):
            yield pa.RecordBatch.from_arrays(
                [array.take(places) for array in kept] + arrays, names=names
            )

    @functools.cached_property
    def _extractor(self) -> _native.Extractor:
        run = self.query._compiled.bind(None, self._variables)
        return _native.Extractor(self.query._engine, run, self._layout)

    def _batches(self, batches: _native.Batches) -> Iterator[pa.RecordBatch]:
        for _, arrays in self._arrays(batches):
            yield pa.RecordBatch.from_arrays(arrays, schema=self.schema)

    def _arrays(self, batches: _native.Batches) -> Iterator[tuple[pa.Array, list[pa.Array]]]:
        for rows, places, faults in iter(batches.take, None):
            if faults and not self._reports:
                raise _error(faults[0])
            length = rows[0]
            arrays = _arrow.columns(self._rows, rows)
            if self._reports:
                by_row = {fault["row"]: fault for fault in faults}
                errors = [by_row.get(row) for row in range(length)] if faults else None
                arrays.append(
                    pa.array(errors, ERROR_FIELD.type)
                    if errors
                    else pa.nulls(length, ERROR_FIELD.type)
                )
            if length:
                yield (
                    pa.Array.from_buffers(pa.uint64(), length, [None, pa.py_buffer(places)]),
                    arrays,
                )


def _error(fault: _native.Fault) -> RecordError:
    file, offset, cause = fault["file"], fault["offset"], fault["cause"]
    if offset is not None:
        cause = f"{file}, record at byte {offset}: {cause}"
    elif file is not None and file not in cause:
        cause = f"{file}: {cause}"
    return RecordError(cause, fault["code"], file)
