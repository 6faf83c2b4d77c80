"""The cache of compiled code is a convenience. No fault in it may stop a run."""

import os
import subprocess
import sys

import pytest

KERNELS = """
import numpy as np
from flpcompare.solving.compiled import kernel

@kernel
def total(values):
    found = 0.0
    for value in values:
        found += value
    return found

@kernel
def first(values):
    return values[0]
"""
CALL = "import numpy; from own import kernels; print(kernels.total(numpy.ones(3)))"


@pytest.fixture
def run(tmp_path):
    (tmp_path / "own").mkdir()
    (tmp_path / "own/kernels.py").write_text(KERNELS)
    settings = {"cwd": tmp_path, "env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}}
    return lambda script: subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=200, **settings
    )


@pytest.mark.parametrize("suffix", [".nbi", ".nbc"])
def test_an_emptied_cache_file_is_compiled_again_and_repaired(run, tmp_path, suffix):
    run(CALL)
    (path,) = tmp_path.glob(f"cache/**/*{suffix}")
    path.write_bytes(b"")
    done = run(CALL)
    assert (done.stdout, done.stderr) == ("3.0\n", "")
    assert path.stat().st_size


FULL_DISK = """
from numba.core.caching import IndexDataCacheFile

def fail(*_):
    raise OSError(28, "No space left on device")

IndexDataCacheFile._save_data = fail
"""


def test_a_full_disk_gives_one_warning_and_leaves_no_index(run, tmp_path):
    done = run(f"{FULL_DISK}\n{CALL}; kernels.first(numpy.ones(3))")
    assert (done.stdout, done.stderr.count("No space left on device")) == ("3.0\n", 1)
    assert "Traceback" not in done.stderr
    assert not list(tmp_path.glob("cache/**/*.nbi"))


CTRL_C_INSIDE_LLVM = """
import signal, numpy
from numba.core.codegen import JITCodeLibrary
from flpcompare.solving.compiled import interruptible_compiling

hook, sent = JITCodeLibrary._object_compiled_hook.__func__, []

def interrupted(cls, module, content):
    if not sent:
        sent.append(True)
        signal.raise_signal(signal.SIGINT)
    hook(cls, module, content)

JITCodeLibrary._object_compiled_hook = classmethod(interrupted)
from own import kernels
try:
    with interruptible_compiling():
        kernels.total(numpy.ones(3))
        kernels.first(numpy.ones(3))
except KeyboardInterrupt:
    print("interrupted", len(kernels.first.signatures))
print(kernels.total(numpy.ones(3)), kernels.first(numpy.ones(3)))
"""


def test_ctrl_c_while_compiling_stops_soon_and_breaks_nothing(run):
    done = run(CTRL_C_INSIDE_LLVM)
    assert (done.stdout, done.stderr) == ("interrupted 0\n3.0 1.0\n", "")
