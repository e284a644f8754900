"""Results as Arrow tables and batches."""

import datetime as dt
import gzip
from decimal import Decimal
from pathlib import Path

import pyarrow as pa
import pytest
import xq_engine as xq


def test_a_schema_is_inferred_from_maps() -> None:
    table = xq.Query(
        """map {'n': 1, 'code': <a>007</a>, 'price': 2, 'tags': 'x'},
           map {'n': 2.5e0, 'price': 0.25, 'tags': ('y', 'z'),
                'on': map {'day': xs:date('2024-01-02')}}"""
    ).arrow()
    table.validate(full=True)
    assert table.to_pylist() == [
        {"n": 1.0, "code": "007", "price": Decimal("2.00"), "tags": ["x"], "on": None},
        {
            "n": 2.5,
            "code": None,
            "price": Decimal("0.25"),
            "tags": ["y", "z"],
            "on": {"day": dt.date(2024, 1, 2)},
        },
    ]


@pytest.mark.parametrize(
    ("kind", "expression", "expected"),
    [
        (pa.bool_(), "<a>1</a>", True),
        (pa.int8(), "<a> -128 </a>", -128),
        (pa.int32(), "<a/>", None),
        (pa.uint64(), "18446744073709551615", 2**64 - 1),
        (pa.float32(), "0.5", 0.5),
        (pa.decimal128(5, 2), "<a>-1.255</a>", Decimal("-1.26")),
        (pa.large_string(), "1.50", "1.5"),
        (pa.binary(), "xs:hexBinary('00FF')", b"\x00\xff"),
        (pa.time64("us"), "'23:00:01'", dt.time(23, 0, 1)),
        (pa.timestamp("ms"), "'1969-12-31T23:00:00-02:00'", dt.datetime(1970, 1, 1, 1)),
        (pa.duration("us"), "'PT1M'", dt.timedelta(minutes=1)),
        (pa.list_(pa.int64()), "[1, (), 3]", [1, None, 3]),
        (pa.map_(pa.string(), pa.int64()), "map {'k': 1}", [("k", 1)]),
    ],
)
def test_values_are_cast_to_their_column(
    kind: pa.DataType, expression: str, expected: object
) -> None:
    table = xq.Query(f"map {{'v': {expression}}}, map {{}}").arrow(schema=pa.schema([("v", kind)]))
    table.validate(full=True)
    assert (table.schema.types, table["v"].to_pylist()) == ([kind], [expected, None])


@pytest.mark.parametrize(
    ("kind", "expression"),
    [
        (pa.int8(), "128"),
        (pa.int64(), "1.5"),
        (pa.decimal128(3, 1), "100"),
        (pa.string(), "(1, 2)"),
    ],
)
def test_a_value_that_does_not_fit_names_its_column(kind: pa.DataType, expression: str) -> None:
    with pytest.raises(xq.QueryError, match="column v"):
        xq.Query(f"map {{'v': {expression}}}").arrow(schema=pa.schema([("v", kind)]))


def test_rows_may_be_maps_arrays_or_elements() -> None:
    schema = pa.schema([("id", pa.int64()), ("tag", pa.list_(pa.string()))])
    query = xq.Query(
        "map {'id': 1, 'tag': ('a', 'b')}, [1, ('a', 'b')], <r id='1'><tag>a</tag><tag>b</tag></r>"
    )
    assert query.arrow(schema=schema).to_pylist() == [{"id": 1, "tag": ["a", "b"]}] * 3


def test_batches_come_before_the_query_ends() -> None:
    reader = xq.Query("for $i in 1 to 1000000000000 return $i").batches(rows=3)
    assert [reader.read_next_batch()["value"].to_pylist() for _ in range(2)] == [
        [1, 2, 3],
        [4, 5, 6],
    ]


def test_records_are_alike_whether_or_not_the_file_can_be_split(tmp_path: Path) -> None:
    xml = b'<log xmlns:p="urn:p"><e n="1"><p:x/><e/></e><!-- <e n="0"/> --><e n="2"/></log>'
    (tmp_path / "a.xml").write_bytes(xml)
    (tmp_path / "b.xml.gz").write_bytes(gzip.compress(xml))
    query = xq.Query("[@n, count(//*), exists(Q{urn:p}x)]")
    schema = pa.schema([("n", pa.int64()), ("size", pa.int64()), ("x", pa.bool_())])
    rows = [{"n": 1, "size": 3, "x": True}, {"n": 2, "size": 1, "x": False}]
    assert query.records(tmp_path, "e", schema).read_all().to_pylist() == rows * 2


def test_a_bad_record_leaves_none_of_its_rows(tmp_path: Path) -> None:
    path = tmp_path / "log.xml"
    xml = "<log><e><v>1</v></e><e><v>2</v><v>x</v></e><e><v>3</w></e><e><v>4</v></e></log>"
    path.write_text(xml)
    query = xq.Query("v ! [string(), .]")
    schema = pa.schema([("text", pa.string()), ("number", pa.int32())])
    rows = query.records(path, "e", schema, on_error="report").read_all().to_pylist()
    assert [(row["text"], row["number"]) for row in rows] == [
        ("1", 1),
        (None, None),
        (None, None),
        ("4", 4),
    ]
    assert [
        (row["_error"]["file"], row["_error"]["offset"], row["_error"]["code"]) for row in rows[1:3]
    ] == [
        (str(path), xml.index("<e><v>2"), "FORG0001"),
        (str(path), xml.index("<e><v>3"), "FODC0002"),
    ]
    with pytest.raises(xq.RecordError, match="record at byte 20"):
        query.records(path, "e", schema).read_all()
