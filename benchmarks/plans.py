#!/usr/bin/env python3
"""Compare xq's planners, access paths and joins, and judge the cost-based planner's choices.

    plans.py DOC QUERY_DIR... [--xq BINARY] [--schema DTD] [--runs N] [--cap TIME] [--only PART]

Prints Markdown tables. Each configuration is one `xq bench`, and a figure is the fastest of its
runs in ms. A query that passes --cap is shown as a dash. The exit status is 1 if answers differ.
"""

import argparse
import json
import math
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

Times = dict[str, float]
ACCESS = ["primary", "secondary", "tertiary"]
JOINS = ["stack-tree", "twig", "nav"]
# A chosen plan is good if it takes at most FACTOR times the best forced plan, plus SLACK_MS.
FACTOR, SLACK_MS = 1.5, 0.1


class Lab:
    """Runs each configuration once, and remembers the answers."""

    def __init__(self, args: argparse.Namespace, scratch: Path) -> None:
        self.args, self.scratch = args, scratch
        self.measured: dict[tuple[str, ...], Times] = {}
        self.answers: dict[str, set[object]] = {}

    def times(
        self,
        kind: str = "cost",
        join: str = "auto",
        access: str = "tertiary",
        schema: str = "inferred",
    ) -> Times:
        key = (f"kind={kind}", f"join={join}", f"access={access}", f"schema={schema}")
        if key not in self.measured:
            self.measured[key] = self.bench(key)
        return self.measured[key]

    def bench(self, settings: Iterable[str]) -> Times:
        args, report = self.args, self.scratch / "report.json"
        command = [
            args.xq,
            "bench",
            args.doc,
            "--quiet",
            "--inserts=0",
            f"--runs={args.runs}",
        ]
        command += [
            f"--json={report}",
            "--set=store.labeling=region",
            f"--set=limits.time={args.cap}",
        ]
        command += [f"--queries={folder}" for folder in args.queries]
        command += [f"--set=planner.{setting}" for setting in settings]
        command += [f"--schema={args.schema}"] if args.schema else []
        report.unlink(missing_ok=True)
        subprocess.run(command, stdout=subprocess.DEVNULL, check=False)
        if not report.exists():
            sys.exit("xq bench failed")
        results = json.loads(report.read_text())["configurations"][0]["queries"]
        for result in results:
            if "limit" not in result.get("error", ""):
                self.answers.setdefault(result["name"], set()).add(
                    result.get("checksum")
                )
        return {result["name"]: result.get("min_ms", math.inf) for result in results}


def number(value: float) -> str:
    return (
        "-" if math.isinf(value) else f"{value:.3g}" if value < 100 else f"{value:.0f}"
    )


def table(title: str, header: list[str], rows: Iterable[list[str]]) -> None:
    print(f"## {title}\n\n| {' | '.join(header)} |\n|---|{'--:|' * (len(header) - 1)}")
    for row in rows:
        print(f"| {' | '.join(row)} |")
    print()


def compare(title: str, columns: dict[str, Times]) -> None:
    names = list(next(iter(columns.values())))
    rows = [
        [name, *(number(times[name]) for times in columns.values())] for name in names
    ]
    rows.append(
        [
            "median",
            *(number(statistics.median(own.values())) for own in columns.values()),
        ]
    )
    table(title, ["query", *columns], rows)


def planners(lab: Lab) -> None:
    columns = {
        kind.upper(): lab.times(kind, schema="off") for kind in ["nav", "base", "gtp"]
    }
    if lab.args.schema:
        columns["GTP, declared"] = lab.times("gtp", schema="declared")
    compare(
        "Planners", columns | {"GTP, inferred": lab.times("gtp"), "cost": lab.times()}
    )


def access(lab: Lab) -> None:
    compare("Access paths", {level: lab.times(access=level) for level in ACCESS})


def joins(lab: Lab) -> None:
    compare(
        "Joins",
        {join: lab.times(join=join, access="secondary") for join in [*JOINS, "auto"]},
    )


def choice(lab: Lab) -> None:
    forced = {
        "nav planner": lab.times("nav", schema="off"),
        "gtp planner": lab.times("gtp"),
    }
    forced["primary"] = lab.times(access="primary")
    for level in ACCESS[1:]:
        forced |= {
            f"{join}, {level}": lab.times(join=join, access=level) for join in JOINS
        }
    chosen, misses = lab.times(), []
    for name, time in chosen.items():
        best, plan = min((times[name], plan) for plan, times in forced.items())
        if time > FACTOR * best + SLACK_MS:
            misses.append([name, number(time), number(best), plan])
    table("Choices that miss", ["query", "chosen", "best forced", "which is"], misses)
    print(f"{len(chosen) - len(misses)} of {len(chosen)} chosen plans are good.\n")


def operators(node: dict[str, Any]) -> Iterator[dict[str, Any]]:
    yield node
    for child in node["inputs"]:
        yield from operators(child)


def estimates(lab: Lab) -> None:
    args, database = lab.args, str(lab.scratch / "database")
    subprocess.run([args.xq, "load", database, args.doc, "--quiet"], check=True)
    nodes: list[dict[str, Any]] = []
    for query in sorted(
        path for folder in args.queries for path in Path(folder).glob("*.xq")
    ):
        command = [
            args.xq,
            "explain",
            "--analyze",
            "--format=json",
            f"--db={database}",
            "-f",
            query,
        ]
        plan = json.loads(
            subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout
        )
        nodes += [
            node for section in plan["sections"] for node in operators(section["plan"])
        ]
    rows = []
    for unit, least in [("rows", 1), ("ms", 0.01)]:
        pairs = [(node[f"estimated_{unit}"], node[f"actual_{unit}"]) for node in nodes]
        known = [(max(a, least), max(b, least)) for a, b in pairs if None not in (a, b)]
        errors = sorted(max(a / b, b / a) for a, b in known)
        if len(errors) > 1:
            figures = [
                statistics.median(errors),
                errors[len(errors) * 9 // 10],
                errors[-1],
            ]
            figures.append(
                statistics.median(actual / estimate for estimate, actual in known)
            )
            rows.append([unit, str(len(errors)), *map(number, figures)])
    header = [
        "estimate",
        "operators",
        "median error",
        "90th percentile",
        "worst",
        "actual / estimated",
    ]
    table("Estimates", header, rows)


def main() -> int:
    parts = {
        part.__name__: part for part in [planners, access, joins, choice, estimates]
    }
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("doc")
    parser.add_argument("queries", nargs="+")
    parser.add_argument("--xq", default="target/release/xq")
    parser.add_argument("--schema")
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--cap", default="1s")
    parser.add_argument("--only", action="append", choices=parts)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        lab = Lab(args, Path(scratch))
        for name in args.only or parts:
            parts[name](lab)
    differing = [name for name, answers in lab.answers.items() if len(answers) > 1]
    print(
        f"Answers differ: {', '.join(differing)}" if differing else "All answers agree."
    )
    return int(bool(differing))


if __name__ == "__main__":
    sys.exit(main())
