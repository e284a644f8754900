"""Queries, their values and their errors."""

import datetime as dt
import itertools
import multiprocessing
import os
import pickle
import signal
import threading
from decimal import Decimal
from pathlib import Path

import pytest
import xq_engine as xq

SHELF = """<shelf>
  <book id="007" year="1851">Whale</book>
  <book id="054D" year="1925">Gatsby</book>
</shelf>"""
ENDLESS = "count((1 to 1000000000000)[string(.) = 'never'])"


@pytest.fixture
def shelf(tmp_path: Path) -> Path:
    path = tmp_path / "shelf.xml"
    path.write_text(SHELF)
    return path


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("1 + 1", 2),
        ("99999999999999999999 + 1", 10**20),
        ("0.1 + 0.2", Decimal("0.3")),
        ("1e0 div 4", 0.25),
        ("1 = 1", True),
        ("'é'", "é"),
        ("xs:base64Binary('AP8=')", b"\x00\xff"),
        ("xs:date('2024-02-29')", dt.date(2024, 2, 29)),
        ("xs:time('08:30:00.25')", dt.time(8, 30, 0, 250_000)),
        (
            "xs:dateTime('2024-02-29T08:00:00+01:00')",
            dt.datetime(2024, 2, 29, 7, tzinfo=dt.timezone.utc),
        ),
        ("xs:dayTimeDuration('-P1DT0.5S')", -dt.timedelta(1, 0.5)),
        ("map {'a': [1, [2]], 'b': (), 3: map {}}", {"a": [1, [2]], "b": None, 3: {}}),
    ],
)
def test_values_cross_in_both_directions(expression: str, value: object) -> None:
    (result,) = xq.query(expression)
    assert (result, type(result)) == (value, type(value))
    assert xq.query(f"deep-equal($v, {expression})", variables={"v": value}) == [True]


def test_values_that_python_cannot_hold_stay_text() -> None:
    assert xq.query("xs:date('-0044-03-15'), xs:yearMonthDuration('P14M')") == [
        "-0044-03-15",
        "P1Y2M",
    ]


def test_values_without_an_equivalent_are_refused() -> None:
    cycle: list[object] = []
    cycle.append(cycle)
    with pytest.raises(RecursionError):
        xq.query("$v", variables={"v": cycle})
    with pytest.raises(TypeError, match="set"):
        xq.query("$v", variables={"v": {1}})
    with pytest.raises(TypeError, match="function"):
        xq.query("abs#1")


def test_untyped_text_stays_text_from_every_source(shelf: Path) -> None:
    query = xq.Query("//book/@id")
    for source in (shelf, str(shelf.parent), [shelf], xq.read(shelf)):
        assert query.run(source) == ["007", "054D"]
    assert query.run(xml=SHELF) == query.run(xml=SHELF.encode("utf-16")) == ["007", "054D"]


def test_a_node_can_be_queried_again(shelf: Path) -> None:
    first, second = xq.query("//book", shelf)
    assert (first.kind, first.name, first.text) == ("element", "book", "Whale")
    assert str(first) == '<book id="007" year="1851">Whale</book>'
    assert xq.query("following-sibling::* is $next", first, variables={"next": second}) == [True]


def test_a_returned_node_has_the_siblings_that_its_query_never_reached(tmp_path: Path) -> None:
    (tmp_path / "a.xml").write_text("<r><a/><b/></r>")
    (node,) = xq.query("/r/a", tmp_path / "a.xml")
    assert xq.query("../b/name()", node) == ["b"]


def test_a_prepared_query_survives_pickling() -> None:
    query = xq.Query("//p:a[. > $least]/number()", variables=["least"], namespaces={"p": "urn:p"})
    copy = pickle.loads(pickle.dumps(query))
    assert copy.run(xml='<r xmlns="urn:p"><a>1</a><a>5</a></r>', variables={"least": 2}) == [5.0]


def test_errors_have_a_code_and_a_place(tmp_path: Path) -> None:
    with pytest.raises(xq.QueryError) as caught:
        xq.query("1,\n  $missing")
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.code, error.line, error.column) == ("XPST0008", 2, 3)

    (tmp_path / "bad.xml").write_text("<a>\n<b></a>")
    with pytest.raises(xq.InputError) as malformed:
        xq.query(".", tmp_path / "bad.xml")
    assert (malformed.value.file, malformed.value.line) == (str(tmp_path / "bad.xml"), 2)

    with pytest.raises(xq.ConfigError, match="nav"):
        xq.query("1", settings={"planner.kind": "none"})
    with pytest.raises(xq.LimitError):
        xq.query(ENDLESS, settings={"limits.time": "50ms"})


def test_a_stream_gives_items_before_the_query_ends() -> None:
    endless = xq.Query("for $i in 1 to 1000000000000 return $i * 2").stream()
    assert list(itertools.islice(endless, 3)) == [2, 4, 6]
    with pytest.raises(xq.QueryError, match="FOAR0001"):
        list(xq.Query("for $i in (2, 1, 0) return 2 idiv $i").stream())


@pytest.mark.parametrize("streaming", [False, True])
def test_ctrl_c_stops_a_query_that_has_released_the_gil(streaming: bool) -> None:
    # A process that a shell starts in the background ignores the signal.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    query = xq.Query(ENDLESS, settings={"limits.time": "60s"})
    # The timer's thread can only send the signal if the query has released the GIL.
    with pytest.raises(KeyboardInterrupt):
        threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT]).start()
        list(query.stream() if streaming else query.run())


def count_items(path: Path) -> list[int]:
    return xq.query("count(//item[@n mod 2 = 0])", path)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_queries_work_in_a_forked_process(tmp_path: Path) -> None:
    path = tmp_path / "items.xml"
    path.write_text("<r>" + "".join(f'<item n="{n}"/>' for n in range(300_000)) + "</r>")
    assert count_items(path) == [150_000]
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(count_items, [path]).get(120) == [150_000]


def test_a_database_keeps_loads_and_updates(shelf: Path, tmp_path: Path) -> None:
    with pytest.raises(xq.StorageError):
        xq.Database(tmp_path / "db")
    database = xq.Database(tmp_path / "db", create=True, settings={"store.labeling": "ordpath"})
    assert database.load(shelf) == 1
    before = database.snapshot()
    database.update("delete node //book[@year < $year]", variables={"year": 1900})
    with pytest.raises(ValueError, match="is an update"):
        database.query("delete node //book")

    reopened = pickle.loads(pickle.dumps(database))
    reopened.check()
    assert reopened.query("//book/text()") == ["Gatsby"]
    assert xq.query("count(//book)", before) == [2]
    assert "book" in reopened.explain("//book", analyze=True)
