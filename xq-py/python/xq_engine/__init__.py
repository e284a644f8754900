"""XQuery 3.1 on a native engine.

>>> import xq_engine
>>> xq_engine.query("//book[@year > $since]/string()", xml='<book year="1925">Gatsby</book>',
...                 variables={"since": 1900})
['Gatsby']

`xq_engine.spark` runs queries on Apache Spark.
"""

from ._database import Database
from ._errors import (
    ConfigError,
    Error,
    InputError,
    LimitError,
    QueryError,
    RecordError,
    StorageError,
)
from ._native import Documents, Node, __version__
from ._query import Query, query, read

__all__ = [
    "ConfigError",
    "Database",
    "Documents",
    "Error",
    "InputError",
    "LimitError",
    "Node",
    "Query",
    "QueryError",
    "RecordError",
    "StorageError",
    "__version__",
    "query",
    "read",
]
