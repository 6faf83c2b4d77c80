"""A study folder. Every file is written whole or not at all, and no run is ever deleted."""

import gzip
import json
import logging
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from flpcompare.formats.files import PARTIAL_SUFFIX, read_document, replacing, write_text
from flpcompare.formats.instance_file import instance_json
from flpcompare.problem import limits
from flpcompare.problem.errors import InputError, listing, located
from flpcompare.problem.instance import Instance
from flpcompare.problem.record import Record, check_format
from flpcompare.study.records import FORMAT, Manifest, StoredRun

_DIGEST_FILES = f"{'[0-9a-f]' * 20}.json"

# All that a study and its report write at the top of their folder.
_RESERVED_NAMES = (
    *("instances", "runs", "instances.jsonl.gz", "runs.jsonl.gz"),
    *("figures", "tables", "report.html", "report.md", "appendix.html", "appendix.md", "runs.csv"),
)

_log = logging.getLogger("flpcompare")


class Store:
    """Runs and instances are stored by digest, and the manifest says which make up the study."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._manifest = folder / "study.json"
        self._instances, self._runs = _Archive(folder / "instances"), _Archive(folder / "runs")

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Lock the folder, so that no other study uses it. A killed process loses the lock."""
        self._refuse_foreign_files()
        lock = FileLock(self.folder / ".lock")
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            lock.acquire(blocking=False)
        except Timeout:
            raise InputError(
                f"{self.folder}: another flpcompare is working in this folder. "
                "Wait for it, or choose another folder."
            ) from None
        except OSError as error:
            raise InputError(
                f"{self.folder}: it cannot be written ({error.strerror}). Choose another folder."
            ) from None
        try:
            for leftover in (self.folder / "runs").glob(f".{'[0-9a-f]' * 32}{PARTIAL_SUFFIX}"):
                leftover.unlink()  # half a run file, from a driver that was killed
            yield
        finally:
            lock.release()

    def read_manifest(self) -> Manifest:
        if not self._manifest.is_file():
            raise InputError(
                f"{self.folder}: it has no study.json. Give a folder that compare wrote."
            )
        with located(self._manifest):
            manifest = Manifest.from_dict(read_document(self._manifest))
            instances, methods = range(len(manifest.instances)), range(len(manifest.methods))
            for _, instance, method, _ in manifest.runs:
                if instance not in instances or method not in methods:
                    raise InputError("runs: one points outside the study. Run the study again.")
        return manifest

    def write_manifest(self, manifest: Manifest) -> None:
        _write(self._manifest, manifest)

    def read_instance(self, digest: str) -> Instance:
        with located(self._instances.path_of(digest)):
            return Instance.from_dict(self._instances.read(digest))

    def write_instance(self, digest: str, instance: Instance) -> None:
        text = instance_json(instance)
        if self._instances.has(digest):
            with suppress(InputError):  # a damaged one is written again
                if self._instances.read(digest) == json.loads(text):
                    return
        write_text(self._instances.path_of(digest), text)

    def read_run(self, key: str) -> StoredRun | None:
        """The run, or None if it is missing or damaged."""
        if not self._runs.has(key):
            return None
        path = self._runs.path_of(key)
        version: object = FORMAT
        try:
            version = (data := self._runs.read(key)).get("format")
            if (run := StoredRun.from_dict(data)).key == key:
                return run
        except InputError:
            if type(version) is int and version > FORMAT:
                with located(path):
                    check_format(version, FORMAT)
        _log.warning("%s is damaged, so its run counts as missing.", path)
        return None

    def write_run(self, run: StoredRun) -> None:
        _write(self._runs.path_of(run.key), run)

    def pack(self) -> None:
        """Move the runs into one compressed file, and the instances into another."""
        self._runs.pack()
        self._instances.pack()

    def replace_outputs(self, written: list[str]) -> None:
        """Remove the figures and tables of an earlier report that this one did not write again."""
        index = self.folder / "tables" / ".written"
        before = index.read_text(errors="replace").split() if index.is_file() else []
        for name in set(before) - set(written):
            if re.fullmatch(r"(figures|tables)/[\w-]+\.\w+", name):
                with suppress(OSError):  # another program may have it open
                    (self.folder / name).unlink()
        write_text(index, "\n".join(written) + "\n")

    def _refuse_foreign_files(self) -> None:
        taken = [name for name in (*_RESERVED_NAMES, "study.json") if (self.folder / name).exists()]
        if taken and not self._is_study():
            raise InputError(
                f"{self.folder}: it is not a study folder, and a study would write over its "
                f"{listing(taken)}. Choose another folder."
            )

    def _is_study(self) -> bool:
        try:
            data = read_document(self._manifest)
        except InputError:  # a study whose manifest is lost is still known by its runs
            return self._runs.has_any()
        if "runs" not in data or "format" not in data:
            return False
        with located(self._manifest):
            check_format(data["format"], FORMAT)
        return True


def _write(path: Path, record: Record) -> None:
    write_text(path, json.dumps(record.to_dict(), separators=(",", ":")) + "\n")


class _Archive:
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
