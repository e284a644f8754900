"""Databases."""

import os
from collections.abc import Mapping
from typing import Any

from ._native import Documents
from ._query import Query, Variables
from ._settings import Path, Paths, Settings, engine, path_list


class Database:
    """A database in a folder. Each change is one transaction, and readers never wait for it.

    With `create`, a missing database comes into being at its first load. `settings` and the TOML
    file `config` also apply to the queries that this object compiles. To stream a result or take
    it as Arrow, pass the database to a method of `Query`. A pickled database is its path.
    """

    def __init__(
        self,
        path: Path,
        create: bool = False,
        settings: Settings | None = None,
        config: Path | None = None,
    ) -> None:
        self.path = os.path.abspath(path)
        self._settings = dict(settings or {})
        self._config = config
        self._handle = engine(settings, config).open(self.path, create)

    def __reduce__(self) -> tuple[Any, ...]:
        return Database, (self.path, False, self._settings, self._config)

    def __repr__(self) -> str:
        return f"Database({self.path!r})"

    def load(self, paths: Paths, *, replace: bool = False, schema: Path | None = None) -> int:
        """Adds files, folders, globs or archives, and returns the number of documents.

        A name that is taken is an error, unless `replace` is set. `schema` is a DTD or an XML
        Schema that all documents must fit from now on.
        """
        return self._handle.load(path_list(paths), replace, schema)

    def remove(self, *names: str) -> None:
        """Removes documents by name."""
        self._handle.remove(list(names))

    def snapshot(self) -> Documents:
        """The documents as they are now. Later changes do not affect them."""
        return self._handle.documents()

    def query(
        self,
        text: str,
        *,
        variables: Variables | None = None,
        namespaces: Mapping[str, str] | None = None,
    ) -> list[Any]:
        """The items of a query's result. An updating query is refused."""
        prepared = self._prepare(text, variables, namespaces)
        if prepared.is_updating:
            raise ValueError("the query is an update: run it with Database.update")
        return prepared.run(self, variables=variables)

    def update(
        self,
        text: str,
        *,
        variables: Variables | None = None,
        namespaces: Mapping[str, str] | None = None,
    ) -> None:
        """Runs an updating query and commits it."""
        prepared = self._prepare(text, variables, namespaces)
        if not prepared.is_updating:
            raise ValueError("the query is not an update: run it with Database.query")
        prepared.run(self, variables=variables)

    def explain(
        self,
        text: str,
        *,
        variables: Variables | None = None,
        namespaces: Mapping[str, str] | None = None,
        analyze: bool = False,
    ) -> str:
        """The plan of a query. With `analyze` it is run, and the plan has its counts and times."""
        prepared = self._prepare(text, variables, namespaces)
        return prepared.explain(self, variables=variables, analyze=analyze)

    def check(self) -> None:
        """Verifies checksums, labels and indexes, and raises `StorageError` on damage."""
        self._handle.check()

    def compact(self) -> None:
        """Folds updates into the segments and frees their space."""
        self._handle.compact()

    def _prepare(
        self, text: str, variables: Variables | None, namespaces: Mapping[str, str] | None
    ) -> Query:
        return Query(
            text,
            variables=variables or (),
            namespaces=namespaces,
            settings=self._settings,
            config=self._config,
        )
