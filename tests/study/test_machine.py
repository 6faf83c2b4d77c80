"""How a stored run names its processor."""

import pytest

from flpcompare.study.records import cpu_name

NUMBERS = "processor\t: 0\ncpu family\t: 23\nmodel\t\t: 1\n"


@pytest.mark.parametrize(
    ("cpuinfo", "name"),
    [
        (NUMBERS + "model name\t: AMD EPYC\n\n", "AMD EPYC (family 23, model 1)"),
        (NUMBERS + "model name\t: AMD EPYC 7551\n", "AMD EPYC 7551"),
        ("model name\t: ARM Processor\n", "ARM Processor"),
        (NUMBERS, ""),
    ],
)
def test_a_name_with_no_number_gets_its_family_and_model(cpuinfo, name):
    assert cpu_name(cpuinfo) == name
