#!/usr/bin/env python3
"""Race xq against BaseX and SaxonC-HE on one document, and compare their answers.

    race.py DOC QUERY_DIR... [--xq BINARY] [--set KEY=VALUE]... [--only REGEX] [--keep DIR]

Needs Debian's `basex`, a JDK, and `pip install saxonche`. BASEX_CLASSPATH picks another BaseX.
Every engine loads once and then runs warm. A run covers compiling, evaluating and serializing;
the figure is the median of the later half of the runs. A peer that passes --cap is counted at
the cap, so that ratio is a lower bound. "worst" leaves out what xq answers within 0.1 ms.
Each query must return one element.

A peer is a worker process. It prints its load time in ms, then for each "QUERY<tab>OUTPUT"
line on its standard input writes the result to OUTPUT and prints the times of its runs.
"""

import argparse
import hashlib
import importlib
import json
import os
import re
import select
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import asdict, dataclass
from pathlib import Path
from xml.etree.ElementTree import ParseError, canonicalize

HERE = Path(__file__).resolve().parent
INSTANT_MS = 0.1
XQ_RUNS = 9


@dataclass
class Outcome:
    """A time, and the digest of the answer as canonical XML if there was an answer."""

    ms: float
    answer: str | None = None


Outcomes = dict[str, Outcome]


def saxon_worker(doc: str) -> None:
    saxon = importlib.import_module("saxonche").PySaxonProcessor(license=False)
    start = time.perf_counter()
    node = saxon.parse_xml(xml_file_name=doc)
    print((time.perf_counter() - start) * 1e3, flush=True)
    for job in sys.stdin:
        query, output = job.rstrip("\n").split("\t")
        text = Path(query).read_text(encoding="utf-8")
        times: list[float] = []
        result, end = "", time.perf_counter() + 1
        while time.perf_counter() < end:
            processor = saxon.new_xquery_processor()
            processor.set_context(xdm_item=node)
            processor.set_property("!indent", "no")
            start = time.perf_counter()
            result = processor.run_query_to_string(query_text=text)
            times.append((time.perf_counter() - start) * 1e3)
        Path(output).write_text(result, encoding="utf-8")
        print(*times, flush=True)


def settled(times: list[float]) -> float:
    return statistics.median(times[len(times) // 2 :])


def digest(answer: Path) -> str:
    try:
        return hashlib.sha256(canonicalize(from_file=answer).encode()).hexdigest()
    except ParseError:
        return "not one element"


def peer_command(peer: str, doc: str, scratch: Path) -> list[str]:
    if peer == "saxon":
        return [sys.executable, __file__, "--saxon-worker", doc]
    classpath = os.environ.get("BASEX_CLASSPATH", "/usr/share/java/basex.jar")
    options = ["-Xmx8g", f"-Dorg.basex.path={scratch}/", "-cp", classpath]
    return ["java", *options, str(HERE / "BaseXWorker.java"), doc]


def run_peer(
    command: list[str], queries: list[Path], output: Path, cap: float
) -> Outcomes:
    """A query that fails or passes the cap counts as the cap and leaves no answer."""
    outcomes: Outcomes = {}
    pending = list(queries)
    while pending:
        pipe = subprocess.PIPE
        with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as worker:
            assert worker.stdout is not None
            outcomes.setdefault("load", Outcome(float(worker.stdout.readline())))
            while pending:
                query = pending.pop(0)
                print(query, output, sep="\t", file=worker.stdin, flush=True)
                ready = select.select([worker.stdout], [], [], cap)[0]
                times = (
                    [float(t) for t in worker.stdout.readline().split()]
                    if ready
                    else []
                )
                if not times:
                    outcomes[query.stem] = Outcome(cap * 1e3)
                    worker.kill()
                    break
                outcomes[query.stem] = Outcome(settled(times), digest(output))
    return outcomes


def time_peer(
    peer: str, args: argparse.Namespace, queries: list[Path], scratch: Path
) -> Outcomes:
    """Runs the queries that --keep has no figure for."""
    kept = args.keep / f"{peer}.json" if args.keep else scratch / "kept.json"
    outcomes: Outcomes = {}
    if args.keep and kept.exists():
        outcomes = {
            name: Outcome(**fields)
            for name, fields in json.loads(kept.read_text()).items()
        }
    missing = [query for query in queries if query.stem not in outcomes]
    command = peer_command(peer, args.doc, scratch)
    outcomes |= run_peer(command, missing, scratch / "answer", args.cap)
    kept.parent.mkdir(parents=True, exist_ok=True)
    kept.write_text(
        json.dumps({name: asdict(o) for name, o in outcomes.items()}, indent=1)
    )
    return outcomes


def time_xq(args: argparse.Namespace, queries: list[Path], scratch: Path) -> Outcomes:
    settings = [word for setting in args.set for word in ("--set", setting)]
    database, output = scratch / "db", scratch / "answer"
    start = time.perf_counter()
    load = [args.xq, "load", database, args.doc, *settings]
    subprocess.run(load, check=True, capture_output=True)
    outcomes = {"load": Outcome((time.perf_counter() - start) * 1e3)}
    for query in queries:
        command = [args.xq, "query", "--db", database, "-f", query, *settings]
        try:
            with output.open("wb") as answer:
                done = subprocess.run(
                    [*command, "--repeat", str(XQ_RUNS), "--timing"],
                    stdout=answer,
                    stderr=subprocess.PIPE,
                    check=True,
                    timeout=args.cap * XQ_RUNS,
                )
        except subprocess.SubprocessError:
            outcomes[query.stem] = Outcome(args.cap * 1e3, "failed")
            continue
        times = json.loads(done.stderr.splitlines()[-1])["runs_ms"]
        outcomes[query.stem] = Outcome(settled(times), digest(output))
    return outcomes


def report(names: list[str], peers: dict[str, Outcomes], xq: Outcomes | None) -> int:
    """Prints the table and a summary, and returns the number of disagreements."""
    engines = peers | ({"xq": xq} if xq else {})
    print(f"{'ms':26}" + "".join(f"{engine:>11}" for engine in engines) + "    best/xq")
    ratios: dict[str, float] = {}
    disagreements = 0
    for name in ["load", *names]:
        row = f"{name:26}" + "".join(
            f"{each[name].ms:11.2f}" for each in engines.values()
        )
        answers = {
            peer: each[name].answer for peer, each in peers.items() if each[name].answer
        }
        reference = answers.get("saxon") or answers.get("basex")
        if xq:
            ratios[name] = min(each[name].ms for each in peers.values()) / xq[name].ms
            row += f"{ratios[name]:11.1f}"
        if len(set(answers.values())) > 1:
            row += "  the peers differ; Saxon is the reference"
        if xq and xq[name].answer and xq[name].answer != reference:
            wrong = reference is not None or xq[name].answer == "failed"
            disagreements += wrong
            row += "  XQ'S ANSWER DIFFERS" if wrong else "  answer not compared"
        print(row)
    summary: dict[str, float] = {"disagreements": disagreements}
    if xq:
        summary["geomean"] = statistics.geometric_mean(ratios[name] for name in names)
        summary["median"] = statistics.median(ratios[name] for name in names)
        measurable = [ratios[name] for name in names if xq[name].ms > INSTANT_MS]
        summary["worst"] = min(measurable, default=float("inf"))
        summary["load"] = ratios["load"]
    print(json.dumps({key: round(value, 2) for key, value in summary.items()}))
    return disagreements


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("doc", type=os.path.abspath)
    parser.add_argument("dirs", nargs="+", type=Path)
    parser.add_argument("--xq", help="leave out to time the peers alone")
    parser.add_argument("--set", action="append", default=[], help="passed on to xq")
    parser.add_argument(
        "--only", default="", help="a regular expression on query names"
    )
    parser.add_argument("--peers", default="basex,saxon")
    parser.add_argument("--cap", type=float, default=30, help="seconds for one query")
    parser.add_argument(
        "--keep",
        type=Path,
        help="a folder that keeps the peers' figures for this document between races",
    )
    args = parser.parse_args()
    queries = [
        query.resolve()
        for folder in args.dirs
        for query in sorted(folder.glob("*.xq"))
        if re.search(args.only, query.stem)
    ]
    if not queries:
        parser.error("no query was found")

    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        peers = {
            peer: time_peer(peer, args, queries, scratch)
            for peer in args.peers.split(",")
        }
        xq = time_xq(args, queries, scratch) if args.xq else None
    return int(report([query.stem for query in queries], peers, xq) > 0)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--saxon-worker"]:
        saxon_worker(sys.argv[2])
    else:
        sys.exit(main())
