#!/usr/bin/env python3
"""Prints the licences of everything that is compiled into the command and the Python module."""

import json
import subprocess
from collections import defaultdict
from pathlib import Path

PATTERNS = [
    "LICEN[CS]E*",
    "COPYING*",
    "NOTICE*",
    "HiGHS/LICENSE*",
    "HiGHS/THIRD_PARTY*",
    "HiGHS/extern/*/[Ll][Ii][Cc]*",
]


def cargo(*arguments: str) -> str:
    return subprocess.run(["cargo", *arguments, "--locked"], check=True, stdout=subprocess.PIPE, text=True).stdout


def main() -> None:
    tree = cargo("tree", "--workspace", "--target=all", "--edges=normal,no-proc-macro", "--prefix=none")
    linked = {tuple(line.split()[:2]) for line in tree.splitlines()}
    users: defaultdict[str, list[str]] = defaultdict(list)
    for package in json.loads(cargo("metadata", "--format-version=1"))["packages"]:
        if package["source"] and (package["name"], "v" + package["version"]) in linked:
            folder = Path(package["manifest_path"]).parent
            files = sorted(file for pattern in PATTERNS for file in folder.glob(pattern) if file.is_file())
            for text in [file.read_text(errors="replace").strip() for file in files] or [package["license"]]:
                users[text].append(f"{package['name']} {package['version']}")
    for text, names in users.items():
        print("=" * 80, ", ".join(names), "", text, "", sep="\n")


if __name__ == "__main__":
    main()
