"""Prepared queries, and the forms of their results."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from . import _native
from ._native import Documents, Node
from ._settings import Path, Paths, Settings, engine, path_list

if TYPE_CHECKING:
    import pyarrow as pa

    from ._database import Database

Source: TypeAlias = "Paths | Documents | Node | Database | None"
Variables = Mapping[str, object]

_BATCH_ROWS = 65_536


def query(
    text: str,
    path: Source = None,
    *,
    xml: str | bytes | None = None,
    variables: Variables | None = None,
    namespaces: Mapping[str, str] | None = None,
    settings: Settings | None = None,
    config: Path | None = None,
) -> list[Any]:
    """Runs a query once, and returns its items. `Query` describes the arguments."""
    prepared = Query(
        text, variables=variables or (), namespaces=namespaces, settings=settings, config=config
    )
    return prepared.run(path, xml=xml, variables=variables)


def read(
    paths: Paths, *, settings: Settings | None = None, config: Path | None = None
) -> Documents:
    """Parses files, folders, globs or archives once, for any number of queries."""
    return engine(settings, config).read(path_list(paths), None)


class Query:
    """A compiled query. Threads can share it, and it can be pickled.

    `variables` names the external variables that the query uses without declaring them.
    `namespaces` binds prefixes; the prefix "" is the default namespace of elements. `settings` and
    the TOML file `config` are those of the command line.

    The methods that run the query take their input from `path` or from `xml`. `path` is a file, a
    folder, a glob, an archive or a list of them, or else a `Documents`, a `Database` or a `Node`.
    `xml` is the document itself.
    """

    def __init__(
        self,
        text: str,
        *,
        variables: Iterable[str] = (),
        namespaces: Mapping[str, str] | None = None,
        settings: Settings | None = None,
        config: Path | None = None,
    ) -> None:
        self.text = text
        self._options: dict[str, Any] = {
            "variables": [variables] if isinstance(variables, str) else list(variables),
            "namespaces": dict(namespaces or {}),
            "settings": dict(settings or {}),
            "config": config,
        }
        self._engine = engine(settings, config)
        self._compiled = self._engine.prepare(
            text, list(self._options["namespaces"].items()), self._options["variables"]
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (self.text, self._options)

    def __repr__(self) -> str:
        return f"Query({self.text!r})"

    @property
    def is_updating(self) -> bool:
        """Whether the query is an update. Running it on a `Database` commits it."""
        return self._compiled.is_updating

    def run(
        self,
        path: Source = None,
        *,
        xml: str | bytes | None = None,
        variables: Variables | None = None,
    ) -> list[Any]:
        """The items of the result, as Python values."""
        return self._bind(path, xml, variables, self._compiled.may_return_nodes).evaluate().values()

    def stream(
        self,
        path: Source = None,
        *,
        xml: str | bytes | None = None,
        variables: Variables | None = None,
    ) -> Iterator[Any]:
        """The items as they are computed. Dropping the iterator stops the query."""
        return _values(self._bind(path, xml, variables, self._compiled.may_return_nodes).stream())

    def serialize(
        self,
        path: Source = None,
        *,
        xml: str | bytes | None = None,
        variables: Variables | None = None,
    ) -> str:
        """The result as the command line prints it."""
        return self._bind(path, xml, variables).serialize()

    def explain(
        self,
        path: Source = None,
        *,
        xml: str | bytes | None = None,
        variables: Variables | None = None,
        analyze: bool = False,
    ) -> str:
        """The plan. With `analyze` the query is run, and the plan has its counts and times."""
        return self._bind(path, xml, variables).explain(analyze)

    def arrow(
        self,
        path: Source = None,
        *,
        xml: str | bytes | None = None,
        variables: Variables | None = None,
        schema: pa.Schema | None = None,
    ) -> pa.Table:
        """The result as a table with a row for each item. Without a schema, one is inferred."""
        from . import _arrow

        return _arrow.table(self._bind(path, xml, variables).evaluate(), schema, _BATCH_ROWS)

    def batches(
        self,
        path: Source = None,
        *,
        xml: str | bytes | None = None,
        variables: Variables | None = None,
        schema: pa.Schema | None = None,
        rows: int = _BATCH_ROWS,
    ) -> pa.RecordBatchReader:
        """Like `arrow`, a batch at a time. Without a schema, the first batch decides it."""
        from . import _arrow

        if rows < 1:
            raise ValueError("a batch needs at least one row")
        return _arrow.reader(self._bind(path, xml, variables).stream(), schema, rows)

    def records(
        self,
        paths: Paths,
        record: str | None,
        schema: pa.Schema,
        *,
        variables: Variables | None = None,
        on_error: Literal["fail", "report"] = "fail",
    ) -> pa.RecordBatchReader:
        """Runs the query on each `record` element of the files in turn, in little memory.

        If `record` is None it runs on each document. This is `xq_engine.spark.read` on one core.
        """
        from ._extract import Extraction

        return Extraction(self, schema, variables, on_error, record).reader(path_list(paths))

    def _navigating(self) -> Query:
        """The query for many small inputs, on which planning would cost more than it saves."""
        settings = {"planner.kind": "nav"} | self._options["settings"]
        return _restore(self.text, self._options | {"settings": settings})

    def _bind(
        self,
        path: Source,
        xml: str | bytes | None,
        variables: Variables | None,
        whole: bool = False,
    ) -> _native.Run:
        """Unless `whole` is set, files are read only as far as the query can reach."""
        from ._database import Database

        source: Documents | Node | _native.Database | None
        if xml is not None and path is not None:
            raise TypeError("give either a path or xml, not both")
        if isinstance(xml, str):
            source = self._engine.parse_text(xml)
        elif xml is not None:
            source = self._engine.read_bytes(xml)
        elif isinstance(path, Database):
            source = path._handle
        elif path is None or isinstance(path, Documents | Node):
            source = path
        else:
            source = self._engine.read(path_list(path), None if whole else self._compiled)
        return self._compiled.bind(source, dict(variables or {}))


def _restore(text: str, options: dict[str, Any]) -> Query:
    return Query(text, **options)


def _values(cursor: _native.Cursor) -> Iterator[Any]:
    while items := cursor.take(1, 1024):
        yield from items.values()
