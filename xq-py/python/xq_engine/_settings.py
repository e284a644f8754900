"""Settings and paths, in the forms that the native module takes."""

import os
from collections.abc import Iterable, Mapping

from . import _native

Path = str | os.PathLike[str]
Paths = Path | Iterable[Path]
Settings = Mapping[str, object]


def engine(settings: Settings | None, config: Path | None = None) -> _native.Engine:
    """An engine with the settings of the TOML file `config`, and then `settings`."""
    pairs = [
        (key, str(one).lower() if isinstance(one, bool) else str(one))
        for key, value in (settings or {}).items()
        for one in (value if isinstance(value, list | tuple) else [value])
    ]
    return _native.Engine(config, pairs)


def path_list(paths: Paths) -> list[Path]:
    """One path or several, as a list."""
    return [paths] if isinstance(paths, str | os.PathLike) else list(paths)
