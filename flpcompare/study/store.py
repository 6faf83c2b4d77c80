"""A study folder. Every file is written whole or not at all, and no run is ever deleted."""

import json
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from flpcompare.formats.files import PARTIAL_SUFFIX, read_document, write_text
from flpcompare.formats.instance_file import instance_json
from flpcompare.problem.errors import InputError, listing, located
from flpcompare.problem.instance import Instance
from flpcompare.problem.schema import Record, check_format
from flpcompare.study.archive import Archive
from flpcompare.study.records import FORMAT, Manifest, StoredRun

# All that a study and its report write at the top of their folder.
OWN_NAMES = (
    *("instances", "runs", "instances.jsonl.gz", "runs.jsonl.gz"),
    *("figures", "tables", "report.html", "report.md", "appendix.html", "appendix.md", "runs.csv"),
)

_log = logging.getLogger("flpcompare")


class Store:
    """Reads and writes the files of one study folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._manifest = folder / "study.json"
        self._instances, self._runs = Archive(folder / "instances"), Archive(folder / "runs")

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
        taken = [name for name in (*OWN_NAMES, "study.json") if (self.folder / name).exists()]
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
