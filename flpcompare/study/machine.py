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


def cpu_name(cpuinfo: str) -> str:
    """A virtual machine may give one name, with no number, to processors of very unequal speed."""
    lines = (line.partition(":") for line in cpuinfo.splitlines())
    facts = {key.strip(): value.strip() for key, _, value in lines}
    name = facts.get("model name", "")
    if name and not any(map(str.isdigit, name)) and {"cpu family", "model"} <= facts.keys():
        return f"{name} (family {facts['cpu family']}, model {facts['model']})"
    return name


def _cpu() -> str:
    with suppress(OSError):
        if name := cpu_name(Path("/proc/cpuinfo").read_text()):
            return name
    if platform.system() == "Darwin":
        with suppress(OSError, subprocess.CalledProcessError):
            query = ["sysctl", "-n", "machdep.cpu.brand_string"]
            return subprocess.check_output(query, text=True).strip()
    return platform.processor() or "unknown"
