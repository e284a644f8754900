"""Times XPath expressions on one file, from the path to Python values, beside lxml."""

import argparse
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import xq_engine
from lxml import etree


def with_lxml(expression: str, path: str) -> Any:
    result = etree.parse(path).xpath(expression, smart_strings=False)
    return result if isinstance(result, list) else [result]


def best(work: Callable[[], Any], runs: int) -> tuple[float, Any]:
    times, result = [], None
    for _ in range(runs):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    parser.add_argument("expressions", nargs="+", help="XPath 1.0 for text, attributes or numbers")
    parser.add_argument("--runs", type=int, default=3)
    arguments = parser.parse_args()
    for expression in arguments.expressions:
        ours, answer = best(partial(xq_engine.query, expression, arguments.file), arguments.runs)
        theirs, expected = best(partial(with_lxml, expression, arguments.file), arguments.runs)
        if answer != expected:
            raise SystemExit(f"the answers to {expression} differ")
        print(f"{expression}: xq {ours:.3f} s, lxml {theirs:.3f} s, {theirs / ours:.1f}x")


if __name__ == "__main__":
    main()
