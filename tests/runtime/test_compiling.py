"""The cache of compiled code is a convenience. No fault in it may stop a run."""

import os
import subprocess
import sys

import pytest

KERNELS = """
import numpy as np
from flpcompare.runtime.jit.decorators import kernel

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
CALL = "import numpy; from mine import kernels; print(kernels.total(numpy.ones(3)))"


@pytest.fixture
def run(tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/kernels.py").write_text(KERNELS)
    settings = {"cwd": tmp_path, "env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}}
    return lambda script: subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=200, **settings
    )


def test_an_emptied_cache_file_is_compiled_again_and_repaired(run, tmp_path):
    run(CALL)
    (path,) = tmp_path.glob("cache/**/*.nbc")
    path.write_bytes(b"")
    done = run(CALL)
    assert (done.stdout, done.stderr) == ("3.0\n", "")
    assert path.stat().st_size


FULL_DISK = """
import os

def fail(*_):
    raise OSError(28, "No space left on device")

os.fsync = fail
"""


def test_a_full_disk_gives_one_warning_and_leaves_no_file(run, tmp_path):
    done = run(f"{FULL_DISK}\n{CALL}; kernels.first(numpy.ones(3))")
    assert (done.stdout, done.stderr.count("No space left on device")) == ("3.0\n", 1)
    assert "Traceback" not in done.stderr
    assert not [path for path in tmp_path.glob("cache/**/*") if path.is_file()]


def test_a_second_process_compiles_nothing_unless_the_digest_has_changed(run):
    counted = f"{CALL}; print(len(kernels.total.stats.cache_misses))"
    edited = "from flpcompare.runtime import versions; versions.source_digest = lambda _: 'new'; "
    outputs = [run(script).stdout for script in (counted, counted, edited + counted)]
    assert outputs == ["3.0\n1\n", "3.0\n0\n", "3.0\n1\n"]


def test_code_that_was_stored_under_another_signature_is_not_run(run, tmp_path):
    """This is what two processes leave if they compile two signatures at once."""
    both = f"{CALL}; print(kernels.total(numpy.ones(3, dtype=int)))"
    run(both)
    one, other = tmp_path.glob("cache/**/*.nbc")
    other.write_bytes(one.read_bytes())
    assert run(both).stdout == "3.0\n3.0\n"


DIES_BEFORE_THE_CODE_IS_STORED = """
import os
replace = os.replace
os.replace = lambda old, new: os._exit(1) if str(new).endswith(".nbc") else replace(old, new)
"""


def test_code_from_before_an_edit_is_not_run_after_a_crash(run, tmp_path):
    run(CALL)
    (tmp_path / "mine/kernels.py").write_text(KERNELS.replace("found = 0.0", "found = 10.0"))
    assert run(DIES_BEFORE_THE_CODE_IS_STORED + CALL).returncode == 1
    assert run(CALL).stdout == "13.0\n"


CTRL_C_INSIDE_LLVM = """
import signal, numpy
from numba.core.codegen import JITCodeLibrary

hook, sent = JITCodeLibrary._object_compiled_hook.__func__, []

def interrupted(cls, module, content):
    if not sent:
        sent.append(True)
        signal.raise_signal(signal.SIGINT)
    hook(cls, module, content)

JITCodeLibrary._object_compiled_hook = classmethod(interrupted)
from mine import kernels
try:
    kernels.total(numpy.ones(3))
    kernels.first(numpy.ones(3))
except KeyboardInterrupt:
    print("interrupted", len(kernels.first.signatures))
print(kernels.total(numpy.ones(3)), kernels.first(numpy.ones(3)))
"""


def test_ctrl_c_while_compiling_stops_soon_and_breaks_nothing(run):
    done = run(CTRL_C_INSIDE_LLVM)
    assert (done.stdout, done.stderr) == ("interrupted 0\n3.0 1.0\n", "")


SLOW_COMPILING = """
import time, numpy, flpcompare
from numba.core import event
from flpcompare.search.run import Run
from mine import kernels

class Slow(event.Listener):
    def on_start(self, _):
        time.perf_counter = lambda real=time.perf_counter: real() + 1000

    def on_end(self, _):
        pass

event.register("numba:compile", Slow())
run, began = Run(flpcompare.load("n06a"), flpcompare.Budget(time_limit=500), 0), time.perf_counter()
kernels.total(numpy.ones(3))
print(time.perf_counter() - began > 1000, run.must_stop())
"""


def test_compiling_within_a_run_uses_none_of_its_time_limit(run):
    assert run(SLOW_COMPILING).stdout == "True False\n"


INNER = """
from flpcompare.runtime.jit.decorators import inner, kernel
from flpcompare.runtime.jit import compiler
from flpcompare.search.tables import Pairs
import numpy as np

@inner
def weight(pairs, pair):
    return pairs.horizontal[pair] + pairs.first[pair]

@kernel
def total(pairs, last):
    return weight(pairs, 0) + weight(pairs, 1) + weight(pairs, last)

pairs = Pairs(np.arange(3), np.arange(3), *np.arange(9.0).reshape(3, 3) * 10)
print(total(pairs, 2), compiler._compiled.cache_info().misses)
"""


def test_an_inner_function_is_compiled_once_whatever_constants_it_gets(run):
    assert run(INNER).stdout == "33.0 1\n"


INDICES = """
import numpy as np
from flpcompare.runtime.jit.decorators import inner, kernel

@inner
def entry(table, row):
    return table[row, 1]

@kernel
def own_and_inner(table, row):
    return table[row, 0], entry(table, row)

print(*own_and_inner(np.arange(8).reshape(4, 2)[2:], -1))
"""


def test_a_computed_negative_index_counts_from_the_end_and_stays_within_the_array(run):
    assert run(INDICES).stdout == "6 7\n"


def test_functions_for_kernels_do_not_import_numba(run):
    script = "import sys, flpcompare.search.travel; print('numba' in sys.modules)"
    assert run(script).stdout == "False\n"
