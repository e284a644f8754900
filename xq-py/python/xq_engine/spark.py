"""XQuery on Apache Spark.

The native engine runs in each partition and hands Arrow batches to Spark. The query sees one
document or one record at a time, and each item of its result is a row. Joins and aggregates across
documents are Spark's.
"""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.pandas.types import from_arrow_schema, to_arrow_schema
from pyspark.sql.types import BinaryType, StringType, StructType

from ._extract import ERROR_FIELD, Extraction, OnError
from ._query import Query, Variables
from ._settings import Path, Paths, path_list

__all__ = ["UnsplitWarning", "query_column", "read"]

_Task = TypeVar("_Task")

# Opening a file costs about as much as parsing this many bytes.
_OPEN_BYTES = 16 << 10

_LEAST_SPLIT = 32 << 20
_MOST_SPLIT = 1 << 30


class UnsplitWarning(UserWarning):
    """A file is larger than a split, but one task has to read all of it."""


def query_column(
    frame: DataFrame,
    column: str,
    query: str | Query,
    schema: str | StructType,
    *,
    keep: Sequence[str] = (),
    variables: Variables | None = None,
    on_error: OnError = "fail",
) -> DataFrame:
    """Runs `query` on each document in a string or binary column. A null gives no rows.

    The result has the columns in `keep`, and then those of `schema`. If `on_error` is "report", a
    bad document gives one row of nulls with the cause in a further column, `_error`.
    """
    prepared = _compile(query, variables)._navigating()
    extraction, rows = _prepare(prepared, schema, variables, on_error, None)
    source = frame.select(*([keep] if isinstance(keep, str) else keep), frame[column].alias("_xml"))
    *kept, documents = source.schema.fields
    if not isinstance(documents.dataType, StringType | BinaryType):
        raise TypeError(
            f"the column {column} is {documents.dataType.simpleString()}, not string or binary"
        )
    return source.mapInArrow(
        lambda batches: (result for batch in batches for result in extraction.column(batch)),
        StructType(kept + rows.fields),
    )


def read(
    session: SparkSession,
    paths: Paths,
    query: str | Query,
    schema: str | StructType,
    *,
    record: str | None = None,
    split_size: int | None = None,
    variables: Variables | None = None,
    on_error: OnError = "fail",
) -> DataFrame:
    """Runs `query` on each document in `paths`, or on each of their elements named `record`.

    `paths` are files, folders, globs or archives that the driver and all executors see under the
    same names. `record` is written as in the files, with its prefix. A task reads about
    `split_size` bytes: small files are grouped, and large ones are split at their records. The
    default is an equal share for each core, from 32 MiB to 1 GiB. To find the splits, this function
    runs one Spark job that scans the large files.

    If `on_error` is "report", a bad record gives one row of nulls with its file, offset and cause
    in a further column, `_error`.
    """
    if split_size is not None and split_size < 1:
        raise ValueError("split_size must be positive")
    extraction, rows = _prepare(_compile(query, variables), schema, variables, on_error, record)
    files = extraction.list_files([os.path.abspath(path) for path in path_list(paths)])
    if split_size is None:
        share = sum(size + _OPEN_BYTES for _, size in files) // _cores(session)
        split_size = min(max(share, _LEAST_SPLIT), _MOST_SPLIT)
    large = {path: size for path, size in files if record and _cuts(size, split_size)}
    splits = _plan_splits(session, extraction, large, split_size)

    tasks: list[tuple[list[Path], bytes | None]] = []
    room = 0
    for path, size in files:
        if path in splits:
            tasks += [([path], split) for split in splits[path]]
            room = 0
            continue
        if size + _OPEN_BYTES > room:
            tasks.append(([], None))
            room = split_size
        tasks[-1][0].append(path)
        room -= size + _OPEN_BYTES

    def run(task: tuple[list[Path], bytes | None]) -> Iterator[pa.RecordBatch]:
        group, split = task
        return extraction.files(group) if split is None else extraction.split(group[0], split)

    return _distribute(session, tasks, run, rows)


def _cores(session: SparkSession) -> int:
    # A session of Spark Connect has no context, and its sources use the same parallelism.
    try:
        return session.sparkContext.defaultParallelism
    except AttributeError:
        return len(session.range(1 << 16).selectExpr("spark_partition_id()").distinct().collect())


def _cuts(size: int, split_size: int) -> range:
    """The start of each split but the last, which may be a tenth longer than the others."""
    return range(0, size - split_size - split_size // 10, split_size)


def _compile(query: str | Query, variables: Variables | None) -> Query:
    return Query(query, variables=variables or ()) if isinstance(query, str) else query


def _prepare(
    query: Query,
    schema: str | StructType,
    variables: Variables | None,
    on_error: OnError,
    record: str | None,
) -> tuple[Extraction, StructType]:
    rows = StructType.fromDDL(schema) if isinstance(schema, str) else schema
    if not isinstance(rows, StructType):
        raise TypeError('the schema needs named columns, as in "id long, name string"')
    rows = rows.toNullable()
    extraction = Extraction(query, to_arrow_schema(rows), variables, on_error, record)
    if on_error == "report":
        rows = StructType(rows.fields + from_arrow_schema(pa.schema([ERROR_FIELD])).fields)
    return extraction, rows


def _plan_splits(
    session: SparkSession, extraction: Extraction, sizes: dict[Path, int], split_size: int
) -> dict[Path, list[bytes]]:
    """Surveys the files in parallel, and chains the surveys of each into its splits."""
    surveys: dict[Path, list[bytes]] = {}
    for path in sizes:
        try:
            extraction.splitter(path)
            surveys[path] = []
        except ValueError as reason:
            warnings.warn(
                f"{path} is read whole by one task: {reason}", UnsplitWarning, stacklevel=3
            )
    # A file's last range needs no survey, since nothing starts after it.
    ranges = [(path, start) for path in surveys for start in _cuts(sizes[path], split_size)]

    def survey(task: tuple[Path, int]) -> Iterator[pa.RecordBatch]:
        path, start = task
        found = extraction.splitter(path).survey(start, start + split_size)
        yield pa.record_batch({"survey": pa.array([found], pa.binary())})

    if ranges:
        found = _distribute(session, ranges, survey, "survey binary").collect()
        for (path, _), row in zip(ranges, found, strict=True):
            surveys[path].append(bytes(row.survey))
    return {path: extraction.splitter(path).plan(found) for path, found in surveys.items()}


def _distribute(
    session: SparkSession,
    tasks: Sequence[_Task],
    run: Callable[[_Task], Iterator[pa.RecordBatch]],
    schema: str | StructType,
) -> DataFrame:
    """A partition for each task, in order. Tasks keep no state, so Spark can run one again."""

    def partition(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in batches:
            for index in batch.column(0).to_pylist():
                yield from run(tasks[index])

    return session.range(len(tasks), numPartitions=max(len(tasks), 1)).mapInArrow(partition, schema)
