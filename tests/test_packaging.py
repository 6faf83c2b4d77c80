import os
import subprocess
import sys
import zipfile

from hatchling.builders.wheel import WheelBuilder

from tests.support import ROOT


def test_the_wheel_holds_the_instances_the_quick_study_and_the_templates(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(site := tmp_path / "site")
    script = "import flpcompare; print(flpcompare.__file__, flpcompare.load('thesis40'))"
    settings = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}, "text": True}
    printed = subprocess.check_output([sys.executable, "-c", script], **settings)
    assert printed.startswith(str(site))
    assert "40 departments" in printed
    assert (site / "flpcompare/study/quick.toml").is_file()
    assert (site / "flpcompare/reporting/templates/report.html").is_file()
    assert (site / "flpcompare/planning/relayout/relayout.html").is_file()
