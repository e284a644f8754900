"""Queries on a Spark cluster of two executor processes, bound to the loopback address."""

import os
import signal
import sys
from collections.abc import Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import pyarrow as pa
import pytest
import xq_engine as xq
from pyspark.errors import PythonException
from pyspark.sql import SparkSession
from xq_engine import spark as xq_spark

ROW = "[@n, string(), count(.//*:entry), namespace-uri(), @kind]"
SCHEMA = "n long, text string, nested int, uri string, kind string"
DECOYS = [
    "<!-- </entry><entry n='-1'> -->",
    "<![CDATA[</entry><entry n='-2'>]]>",
    "<x a='> /entry> &lt;entry n=\"-3\"/>'/>",
    "<entry n='-4'><entry n='-5'/>inner</entry>",
    "<?note <entry n='-6'/> ?>",
    "&firm; é",
]


@pytest.fixture(scope="module")
def session(tmp_path_factory: pytest.TempPathFactory) -> Iterator[SparkSession]:
    os.environ |= {"SPARK_LOCAL_IP": "127.0.0.1", "PYSPARK_PYTHON": sys.executable}
    session = (
        SparkSession.builder.master("local-cluster[2,1,1024]")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        # On a loaded machine, a Python worker can take longer to start than the default allows.
        .config("spark.python.authenticate.socketTimeout", "300s")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "2")
        .config("spark.sql.warehouse.dir", str(tmp_path_factory.mktemp("warehouse")))
        .getOrCreate()
    )
    yield session
    session.stop()


@pytest.fixture
def log(tmp_path: Path) -> Path:
    """Records among text that looks like records, under changing namespaces."""
    groups = (
        f"<group xmlns='urn:{group}'>{DECOYS[group % 2]}"
        + "".join(f"<entry n='{group * 10 + n}'>{DECOYS[n]}</entry>" for n in range(len(DECOYS)))
        + "</group>"
        for group in range(4)
    )
    path = tmp_path / "log.xml"
    doctype = "<!DOCTYPE log [<!ENTITY firm 'A &#38;amp; B'><!ATTLIST entry kind CDATA 'plain'>]>"
    path.write_text(f"{doctype}<log>{''.join(groups)}</log>", encoding="utf-8")
    return path


def on_one_machine(log: Path) -> list[list[object]]:
    rows = xq.query(f"//*:entry[not(ancestor::*:entry)] ! {ROW}", log)
    assert len(rows) == 24
    return [[int(n), *rest] for n, *rest in rows]


@pytest.mark.parametrize("split_size", [97, 211, 700, 1 << 20])
def test_every_record_is_seen_once(session: SparkSession, log: Path, split_size: int) -> None:
    frame = xq_spark.read(session, log, ROW, SCHEMA, record="entry", split_size=split_size)
    assert [list(row) for row in frame.collect()] == on_one_machine(log)


def test_by_default_each_core_gets_a_split(
    session: SparkSession, log: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    def partitions() -> int:
        frame = xq_spark.read(session, log, ROW, SCHEMA, record="entry")
        assert [list(row) for row in frame.collect()] == on_one_machine(log)
        return frame.rdd.getNumPartitions()

    assert partitions() == 1
    monkeypatch.setattr(xq_spark, "_LEAST_SPLIT", 1)
    monkeypatch.setattr(xq_spark, "_OPEN_BYTES", 0)
    assert partitions() == 2
    # As on Spark Connect.
    without_context: Any = SimpleNamespace(range=session.range)
    assert xq_spark._cores(without_context) == 2


def test_a_file_that_cannot_be_split_is_read_whole(session: SparkSession, log: Path) -> None:
    log.write_text(log.read_text(encoding="utf-8"), encoding="utf-16")
    with pytest.warns(xq_spark.UnsplitWarning, match="log.xml is read whole"):
        frame = xq_spark.read(session, log, ROW, SCHEMA, record="entry", split_size=200)
    assert [list(row) for row in frame.collect()] == on_one_machine(log)


def test_spark_aggregates_across_many_files(session: SparkSession, tmp_path: Path) -> None:
    for n in range(40):
        (tmp_path / f"{n}.xml").write_text(
            f"<order shop='{n % 2}'><price>{n}.5</price><price>1</price></order>"
        )
    query = "map {'shop': order/@shop, 'total': sum(//price) * $rate}"
    frame = xq_spark.read(
        session,
        tmp_path,
        query,
        "shop string, total double",
        split_size=200_000,
        variables={"rate": 2},
    )
    assert {row[0]: row[1] for row in frame.groupBy("shop").sum("total").collect()} == {
        "0": 820,
        "1": 860,
    }


@pytest.mark.parametrize("kind", ["string", "binary"])
def test_a_column_gives_rows_beside_the_kept_columns(session: SparkSession, kind: str) -> None:
    documents = [
        (1, "<a><b>x</b><b>é</b></a>"),
        (2, None),
        (3, "<a>"),
        (4, "<a/>"),
        (5, "<b>z</b>"),
    ]
    frame = session.createDataFrame(documents, "id int, xml string").selectExpr(
        "id", f"cast(xml as {kind}) xml"
    )
    rows = xq_spark.query_column(
        frame, "xml", "//b", "b string", keep=["id"], on_error="report"
    ).collect()
    assert [(row.id, row.b, row._error and row._error.code) for row in rows] == [
        (1, "x", None),
        (1, "é", None),
        (3, None, "FODC0002"),
        (5, "z", None),
    ]


def test_a_bad_record_is_reported_or_fails_the_job(session: SparkSession, tmp_path: Path) -> None:
    path = tmp_path / "bad.xml"
    path.write_text("<r><e>1</e><e>2 & 3</e><e>4</e></r>")
    rows = xq_spark.read(
        session, path, ".", "v int", record="e", split_size=15, on_error="report"
    ).collect()
    assert [row.v for row in rows] == [1, None, 4]
    assert (rows[1]._error.file, rows[1]._error.offset) == (str(path), 11)
    with pytest.raises(PythonException, match=r"bad\.xml, record at byte 11"):
        xq_spark.read(session, path, ".", "v int", record="e").collect()


@pytest.mark.skipif(sys.platform != "linux", reason="finds the executor through /proc")
def test_the_result_is_whole_when_an_executor_is_killed(
    session: SparkSession, log: Path, tmp_path: Path
) -> None:
    killed = tmp_path / "killed"

    def kill_own_executor_once(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in batches:
            yield batch
            if 21 in batch["n"].to_pylist() and not killed.exists():
                # This worker's parent is Spark's Python daemon, whose parent is the executor.
                executor = int(
                    Path(f"/proc/{os.getppid()}/stat").read_text().rsplit(")")[-1].split()[1]
                )
                assert (
                    b"CoarseGrainedExecutorBackend"
                    in Path(f"/proc/{executor}/cmdline").read_bytes()
                )
                killed.touch()
                os.kill(executor, signal.SIGKILL)
                os._exit(1)

    frame = xq_spark.read(session, log, ROW, SCHEMA, record="entry", split_size=300)
    rows = frame.mapInArrow(kill_own_executor_once, frame.schema).collect()
    assert killed.exists()
    assert [list(row) for row in rows] == on_one_machine(log)
