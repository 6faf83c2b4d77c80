"""Many small JSON files of a study folder, kept as the lines of one compressed file."""

import gzip
import json
import zlib
from collections.abc import Iterator
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from flpcompare.formats.files import read_document, replacing
from flpcompare.problem import limits
from flpcompare.problem.errors import InputError, located

_DIGEST_FILES = f"{'[0-9a-f]' * 20}.json"


class Archive:
    """The documents of one folder, by digest. A file in the folder comes before a packed line.

    Each line of the compressed file is `{"key": digest, "content": document}`.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.packed_path = folder.with_name(f"{folder.name}.jsonl.gz")

    def path_of(self, key: str) -> Path:
        return self._folder / f"{key}.json"

    def has_any(self) -> bool:
        return self.packed_path.is_file() or any(self._folder.glob(_DIGEST_FILES))

    def has(self, key: str) -> bool:
        return self.path_of(key).exists() or key in self._packed

    def read(self, key: str) -> dict[str, Any]:
        if self.path_of(key).exists() or key not in self._packed:
            return read_document(self.path_of(key))
        return dict(json.loads(self._packed[key])["content"])

    def pack(self) -> None:
        """Move the folder's files into the compressed file. A damaged one stays where it is."""
        lines, moved = dict(self._packed), []
        for path in self._folder.glob(_DIGEST_FILES):
            try:
                line = {"key": path.stem, "content": read_document(path)}
            except InputError:
                continue
            lines[path.stem] = json.dumps(line, separators=(",", ":")).encode() + b"\n"
            moved.append(path)
        if not moved:
            return
        with replacing(self.packed_path) as partial_file:
            content = b"".join(lines[key] for key in sorted(lines))
            partial_file.write_bytes(gzip.compress(content, mtime=0))
        self._packed = lines
        for path in moved:
            path.unlink()
        if not any(self._folder.iterdir()):
            self._folder.rmdir()

    @cached_property
    def _packed(self) -> dict[str, bytes]:
        if not self.packed_path.exists():
            return {}
        with located(self.packed_path):
            try:
                return {_key_of(line): line for line in self._lines()}
            except InputError:
                raise
            except (OSError, EOFError, zlib.error, ValueError, RecursionError):
                raise InputError(
                    "it is damaged. Copy it again, or move it away and run the study again."
                ) from None

    def _lines(self) -> Iterator[bytes]:
        with gzip.open(self.packed_path) as file:
            for line in iter(partial(file.readline, limits.FILE_BYTES), b""):
                limits.check(file.tell(), limits.PACKED_BYTES, "bytes", "Split the study.")
                yield line


def _key_of(line: bytes) -> str:
    match json.loads(line):
        case {"key": str(key), "content": dict()}:
            return key
    raise ValueError
