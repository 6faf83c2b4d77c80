"""A study folder. Every file is written whole or not at all, and no run is ever deleted."""

import gzip
import json
import logging
import re
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from flpcompare.formats import output
from flpcompare.formats.files import PARTIAL_SUFFIX, explaining_write_errors, read_document
from flpcompare.formats.instance_file import instance_json
from flpcompare.formats.migrations import migrate_report_index, migrate_study_instance
from flpcompare.problem import limits
from flpcompare.problem.errors import InputError, listing, located
from flpcompare.problem.instance import Instance
from flpcompare.problem.record import Record, check_format
from flpcompare.study.records import FORMAT, Manifest, StoredRun

_DIGEST_FILES = f"{'[0-9a-f]' * 20}.json"

_REPORT_PAGES = (
    *("report.html", "report.md", "report.tex", "appendix.html", "appendix.md"),
    *("runs.csv", "findings.json"),
)
_REPORT_PART = re.compile(r"(figures|tables)/[\w-]+\.\w+")
# All that a study and its report write at the top of their folder.
_RESERVED_NAMES = (
    *("instances", "runs", "instances.jsonl.gz", "runs.jsonl.gz"),
    *("figures", "tables", *_REPORT_PAGES),
)

_log = logging.getLogger("flpcompare")


class Store:
    """Runs and instances are stored by digest, and the manifest says which make up the study."""

    def __init__(self, folder: Path, *, force: bool = False) -> None:
        self.folder, self._force = folder, force
        self._manifest = folder / "study.json"
        self._index = folder / "tables" / ".written"  # the report's files, with their checksums
        self._instances, self._runs = _Archive(folder / "instances"), _Archive(folder / "runs")

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Lock the folder, so that no other study uses it. A killed process loses the lock."""
        self._refuse_foreign_files()
        lock = FileLock(self.folder / ".lock")
        with explaining_write_errors(self.folder):
            self.folder.mkdir(parents=True, exist_ok=True)
            try:
                lock.acquire(blocking=False)
            except Timeout:
                raise InputError(
                    f"{self.folder}: another flpcompare is working in this folder. "
                    "Wait for it, or choose another folder."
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
        _write(self._manifest, _compact(manifest), self._force)

    def read_instance(self, digest: str) -> Instance:
        with located(self._instances.path_of(digest)):
            return Instance.from_dict(migrate_study_instance(self._instances.read(digest)))

    def write_instance(self, digest: str, instance: Instance) -> None:
        text = instance_json(instance)
        if self._instances.has(digest):
            with suppress(InputError):  # a damaged one is written again
                if self._instances.read(digest) == json.loads(text):
                    return
        _write(self._instances.path_of(digest), text.encode(), self._force)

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
        _write(self._runs.path_of(run.key), _compact(run), self._force)

    def pack(self) -> None:
        """Move the runs into one compressed file, and the instances into another."""
        self._runs.pack(self._force)
        self._instances.pack(self._force)

    def check_report(self) -> None:
        """Before the runs, refuse a folder with a file that their report may not replace."""
        listed, ours = self._listed(), self._unchanged()
        for path in (*(self.folder / name for name in _REPORT_PAGES), *listed):
            output.check_output(path, ours.__contains__, force=self._force)

    def replace_report(self, files: Mapping[Path, bytes]) -> None:
        """Write a report's files, and remove those of the last report that it no longer has."""
        ours = self._unchanged()
        old = self._index_of({path: output.content_of(path) for path in ours})
        new = self._index_of(files)
        stale = output.removable(sorted(ours - files.keys()), ours.__contains__)
        # Until all are replaced, the index has both, so that a stop disowns no file.
        is_ours = {*ours, self._index}.__contains__
        output.write_outputs({self._index: old + new, **files}, is_ours, force=self._force)
        output.remove_stale(stale)
        _write(self._index, new, self._force)

    def _index_of(self, files: Mapping[Path, bytes]) -> bytes:
        lines = (
            f"{path.relative_to(self.folder).as_posix()} {output.checksum(content)}\n"
            for path, content in files.items()
        )
        return "".join(lines).encode()

    def _listed(self) -> dict[Path, list[str]]:
        """The checksums that the index has for each file."""
        lines = output.content_of(self._index).decode(errors="replace").splitlines()
        listed: dict[Path, list[str]] = {}
        for name, *checksums in map(str.split, migrate_report_index([*filter(str.strip, lines)])):
            if name in _REPORT_PAGES or _REPORT_PART.fullmatch(name):
                listed.setdefault(self.folder / name, []).extend(checksums)
        return listed

    def _unchanged(self) -> set[Path]:
        return {
            path
            for path, checksums in self._listed().items()
            if not checksums or output.checksum(output.content_of(path)) in checksums
        }

    def _refuse_foreign_files(self) -> None:
        taken = [name for name in (*_RESERVED_NAMES, "study.json") if (self.folder / name).exists()]
        if taken and not self._is_study() and not self._force:
            raise InputError(
                f"{self.folder}: it is not a study folder, and a study would write over its "
                f"{listing(taken)}. Choose another folder, or give {output.FORCE}."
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


def _compact(record: Record) -> bytes:
    return json.dumps(record.to_dict(), separators=(",", ":")).encode() + b"\n"


def _write(path: Path, content: bytes, force: bool) -> None:
    """In a study's folder, the names of its records are its own."""
    output.write_outputs({path: content}, lambda _: True, force=force)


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

    def pack(self, force: bool) -> None:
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
        content = b"".join(lines[key] for key in sorted(lines))
        _write(self.packed_path, gzip.compress(content, mtime=0), force)
        self._packed = lines
        with explaining_write_errors(self._folder, "removed"):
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
