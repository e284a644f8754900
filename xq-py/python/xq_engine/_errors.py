"""The exceptions of the package."""


class Error(Exception):
    """Any error of the engine.

    `code` is the W3C's code, such as "XPTY0004", or the name given to `fn:error`. `file`, `line`
    and `column` are the place in the query or the document. Each is None where it does not apply.
    """

    def __init__(
        self,
        message: str,
        code: str | None = None,
        file: str | None = None,
        line: int | None = None,
        column: int | None = None,
    ) -> None:
        super().__init__(message)
        self.code = code
        self.file = file
        self.line = line
        self.column = column


class ConfigError(Error):
    """A setting is unknown or invalid."""


class QueryError(Error):
    """A static, dynamic or type error in a query."""


class InputError(Error):
    """A document is missing or malformed."""


class RecordError(Error):
    """One document or record of many is malformed, or the query fails on it."""


class StorageError(Error):
    """A database is missing, damaged or busy."""


class LimitError(Error):
    """A limit on time, memory, depth or size was passed."""
