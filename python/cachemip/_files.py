"""File names, and writing."""

import os
from typing import TypeAlias

from ._native import Error

FileName: TypeAlias = str | os.PathLike[str]


def name(path: FileName) -> str:
    if not isinstance(path, str | os.PathLike):
        raise Error(f"a file's name must be a str or a Path, not {type(path).__name__}")
    return os.fsdecode(path)


def write(path: FileName, text: str) -> None:
    with open(name(path), "w", encoding="utf-8", newline="\n") as file:
        file.write(text)
