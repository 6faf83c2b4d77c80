"""The machine that a run is timed on."""

import platform
import subprocess
from contextlib import suppress
from functools import cache
from pathlib import Path

from flpcompare.solving.cores import usable_cores
from flpcompare.study.records import Machine


@cache
def this_machine() -> Machine:
    """The processor, the cores, the system and the version of Python."""
    system = f"{platform.system()} {platform.machine()}"
    return Machine(
        cpu=_cpu(), cores=usable_cores(), system=system, python=platform.python_version()
    )


def _cpu() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    if platform.system() == "Darwin":
        with suppress(OSError, subprocess.CalledProcessError):
            query = ["sysctl", "-n", "machdep.cpu.brand_string"]
            return subprocess.check_output(query, text=True).strip()
    return platform.processor() or "unknown"
