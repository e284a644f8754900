#!/usr/bin/env python3
"""Make a large document from a small one by repeating the content of its root element.

    scale.py SOURCE TARGET COPIES [--keys ATTRIBUTE...]

In each copy after the first, the values of the key attributes get a suffix, so that identifiers
stay unique and references stay within their copy. DTD files beside SOURCE are copied along.
The document's encoding must be a superset of ASCII.
"""

import argparse
import re
import shutil
from pathlib import Path


def split(document: bytes) -> tuple[bytes, bytes, bytes]:
    """The document up to the end of the root's start tag, the root's content, and the rest."""
    end = document.rindex(b"</")
    name = document[end + 2 :].split(b">")[0].strip()
    root = re.search(b"<" + re.escape(name) + rb"(\s[^>]*)?>", document)
    if root is None:
        raise SystemExit("the root element's start tag was not found")
    return document[: root.end()], document[root.end() : end], document[end:]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("source", type=Path)
    parser.add_argument("target", type=Path)
    parser.add_argument("copies", type=int)
    parser.add_argument("--keys", nargs="*", default=[], metavar="ATTRIBUTE")
    args = parser.parse_args()

    head, content, tail = split(args.source.read_bytes())
    names = b"|".join(re.escape(key.encode()) for key in args.keys)
    key_value = re.compile(rb'\s(?:%s)="[^"]*' % names)
    args.target.parent.mkdir(parents=True, exist_ok=True)
    with args.target.open("wb") as target:
        target.write(head + content)
        for copy in range(1, args.copies):
            target.write(
                key_value.sub(rb"\g<0>-%d" % copy, content) if names else content
            )
        target.write(tail)
    if args.source.resolve().parent != args.target.resolve().parent:
        for dtd in args.source.parent.glob("*.dtd"):
            shutil.copyfile(dtd, args.target.parent / dtd.name)


if __name__ == "__main__":
    main()
