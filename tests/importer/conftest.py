import shlex
import shutil
from types import SimpleNamespace

import pytest

import flpcompare
from tests.support import DATA


@pytest.fixture
def run_import(cli, tmp_path):
    """Runs `import` among the sample files, and any others that are given as name=text."""
    for folder in ("import-cases", "more-imports"):
        shutil.copytree(DATA / folder, tmp_path, dirs_exist_ok=True)

    def run(flags, **texts):
        for name, text in texts.items():
            (tmp_path / f"{name}.csv").write_text(text, "utf-8")
        words = shlex.split(flags) + ([] if "--floors" in flags else ["--floors", "1"])
        (tmp_path / "plant.toml").unlink(missing_ok=True)
        answer = cli("import", *words, "-o", "plant.toml")
        said = " ".join((answer.stdout + answer.stderr).split())
        if answer.exit_code:
            assert answer.exit_code == 2
            return SimpleNamespace(error=said, lines=answer.stderr.splitlines())
        plant = flpcompare.load("plant.toml")
        return SimpleNamespace(
            error=None,
            notes=said,
            plant=plant,
            areas={department.name: department.area for department in plant.departments},
            flows={(f.source, f.target): f.amount for f in plant.priced_flows},
            ratings={pair.departments: pair.weight for pair in plant.closeness if pair.weight},
            total=sum(plant.flow_columns.amount.tolist()),  # of the flows and the ratings
            weight=sum(flow.amount * flow.horizontal for flow in plant.priced_flows),
        )

    return run
