"""Times the extraction of generated order records, beside Spark's own XML reader."""

import argparse
import os
import random
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from pyspark.sql import DataFrame, Row, SparkSession
from xq_engine import spark as xq_spark

SCHEMA = "_id long, customer string, city string, placed date, total double, note string"
QUERY = "[@id, customer, city, placed, total, note]"
WORDS = [
    "amber",
    "birch",
    "cedar",
    "delta",
    "ember",
    "fjord",
    "grove",
    "heath",
    "inlet",
    "jetty",
    "knoll",
    "larch",
]


def generate(path: Path, size: int, seed: int) -> None:
    """About `size` bytes of orders. Their lines are not extracted, so both readers skip them."""
    chance = random.Random(seed)

    def body() -> str:
        lines = "".join(
            f'<line sku="{chance.randrange(10**6)}"><qty>{chance.randint(1, 9)}</qty></line>'
            for _ in range(chance.randint(1, 5))
        )
        return (
            f"<customer>{chance.choice(WORDS)} {chance.choice(WORDS)}</customer>"
            f"<city>{chance.choice(WORDS)}</city>"
            f"<placed>2024-03-{chance.randint(1, 28):02}</placed>"
            f"<total>{chance.randrange(10**5) / 100}</total><lines>{lines}</lines>"
            f"<note>{' '.join(chance.choices(WORDS, k=chance.randint(5, 45)))}</note>"
        )

    bodies = [body() for _ in range(5000)]
    with path.open("w") as out:
        written = out.write("<orders>\n")
        while written < size:
            written += out.write(f'<order id="{written}">{chance.choice(bodies)}</order>\n')
        out.write("</orders>\n")


def timed(read: Callable[[Path], DataFrame], folder: Path) -> tuple[float, Row]:
    """The time from planning to a checksum of every column of every row."""
    start = time.perf_counter()
    (checksum,) = read(folder).selectExpr("count(*) records", "sum(hash(*)) checksum").collect()
    return time.perf_counter() - start, checksum


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=int, default=1000)
    parser.add_argument("--files", type=int, default=2, help="Spark's reader needs one for a core")
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    os.environ |= {"SPARK_LOCAL_IP": "127.0.0.1", "PYSPARK_PYTHON": sys.executable}
    builder = SparkSession.builder.master(f"local[{arguments.cores}]")
    session = (
        builder.config("spark.ui.enabled", "false")
        .config("spark.ui.showConsoleProgress", "false")
        .getOrCreate()
    )
    readers: dict[str, Callable[[Path], DataFrame]] = {
        "xq": lambda folder: xq_spark.read(session, folder, QUERY, SCHEMA, record="order"),
        "spark": lambda folder: (
            session.read.schema(SCHEMA).option("rowTag", "order").xml(str(folder))
        ),
    }
    times: dict[str, list[float]] = {name: [] for name in readers}
    checksums = set()
    with tempfile.TemporaryDirectory() as data:
        for index in range(arguments.files):
            size = arguments.megabytes * 10**6 // arguments.files
            generate(Path(data, f"{index}.xml"), size, index)
        # The first round starts the workers and lets the JVM compile.
        for label in ["warm-up", *range(1, arguments.rounds + 1)]:
            for name, read in readers.items():
                seconds, checksum = timed(read, Path(data))
                times[name].append(seconds)
                checksums.add(checksum)
                print(f"{label} {name}: {seconds:.2f} s, {checksum}", flush=True)
    if len(checksums) > 1:
        raise SystemExit("the results differ")
    ours, theirs = (statistics.median(times[name][1:]) for name in readers)
    print(f"medians: xq {ours:.2f} s, spark {theirs:.2f} s, {theirs / ours:.2f}x")


if __name__ == "__main__":
    main()
