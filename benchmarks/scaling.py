#!/usr/bin/env python3
"""How xq's time changes with the threads, the size of the data and the number of files.

The two sides of a ratio are run in turn, round after round, and each time is a median.
"""

import argparse
import json
import re
import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

Measure = Callable[[], float]


class Bench:
    def __init__(self, xq: str, rounds: int, scratch: Path) -> None:
        self.xq, self.rounds, self.scratch = xq, rounds, scratch

    def process(self, *words: str | Path) -> float:
        """The milliseconds of a whole process."""
        start = time.perf_counter()
        subprocess.run(
            [self.xq, *words, "--quiet"], check=True, stdout=subprocess.DEVNULL
        )
        return (time.perf_counter() - start) * 1e3

    def load(self, name: str, source: Path, *flags: str) -> float:
        shutil.rmtree(self.scratch / name, ignore_errors=True)
        return self.process("load", self.scratch / name, source, *flags)

    def warm(self, name: str, query: Path, *flags: str) -> float:
        """The milliseconds to compile, evaluate and serialize, as `race.py` takes them."""
        words: list[str | Path] = ["--db", self.scratch / name, "-f", query, *flags]
        done = subprocess.run(
            [self.xq, "query", "--repeat", "9", "--timing", *words],
            check=True,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
        )
        runs: list[float] = json.loads(done.stderr.splitlines()[-1])["runs_ms"]
        return statistics.median(runs[4:])

    def compare(self, name: str, first: Measure, second: Measure) -> None:
        pairs = [(first(), second()) for _ in range(self.rounds)]
        a, b = (statistics.median(side) for side in zip(*pairs, strict=True))
        print(f"{name[:56]:56}{a:11.2f}{b:11.2f}{a / b:8.2f}", flush=True)


def heading(first: str, second: str) -> None:
    print(f"{'ms':56}{first:>11}{second:>11}{'ratio':>8}")


def queries(args: argparse.Namespace) -> list[Path]:
    found = sorted(args.queries.glob("*.xq"))
    return [query for query in found if re.search(args.only, query.stem)]


def threads(bench: Bench, args: argparse.Namespace) -> None:
    """One thread against two, on loading and on each query."""
    heading("1 thread", "2 threads")
    counts = ("--threads=1", "--threads=2")
    one, two = (partial(bench.load, "db", args.document, flag) for flag in counts)
    bench.compare("load", one, two)
    for query in queries(args):
        one, two = (partial(bench.warm, "db", query, flag) for flag in counts)
        bench.compare(query.stem, one, two)


def growth(bench: Bench, args: argparse.Namespace) -> None:
    """A large document against a small one, on each query."""
    heading("large", "small")
    bench.load("large", args.large)
    bench.load("small", args.small)
    for query in queries(args):
        large, small = (partial(bench.warm, db, query) for db in ("large", "small"))
        bench.compare(query.stem, large, small)


def files(bench: Bench, args: argparse.Namespace) -> None:
    """Records in files of their own against the same records in one file, as whole processes."""
    pattern = rb"<(%s)[ >].*?</\1>" % args.records.encode()
    found = [
        it[0] for it in re.finditer(pattern, args.document.read_bytes(), re.DOTALL)
    ]
    records = [found[index % len(found)] for index in range(args.count)]
    many, one = bench.scratch / "many", bench.scratch / "one.xml"
    one.write_bytes(b"<all>" + b"".join(records) + b"</all>")
    for index, record in enumerate(records):
        folder = many / f"{index // 1000:04}"
        folder.mkdir(parents=True, exist_ok=True)
        (folder / f"{index:07}.xml").write_bytes(record)
    heading("many", "one")
    bench.compare("load", partial(bench.load, "a", many), partial(bench.load, "b", one))
    for query in args.query:
        run = partial(bench.process, query)
        a, b = (partial(run, "--db", bench.scratch / name) for name in "ab")
        bench.compare(f"database: {query}", a, b)
        bench.compare(f"files: {query}", partial(run, many), partial(run, one))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--xq", default="target/release/xq")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument(
        "--only", default="", help="a regular expression on query names"
    )
    commands = parser.add_subparsers(required=True)

    def command(run: Callable[..., None], *paths: str) -> argparse.ArgumentParser:
        own = commands.add_parser(run.__name__, help=run.__doc__)
        own.set_defaults(run=run)
        for name in paths:
            own.add_argument(name, type=Path)
        return own

    command(threads, "document", "queries")
    command(growth, "large", "small", "queries")
    own = command(files, "document")
    own.add_argument("records", help="the names of the records, separated by |")
    own.add_argument("query", nargs="*", help="a query that starts at collection()")
    own.add_argument("--count", type=int, default=100_000)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        args.run(Bench(args.xq, args.rounds, Path(scratch)), args)


if __name__ == "__main__":
    main()
