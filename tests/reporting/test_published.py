"""The published findings, computed again from the stored runs with the standard library alone."""

import gzip
import json
from collections import defaultdict
from functools import cache
from statistics import fmean

import pytest

from tests.support import ROOT

NAMES = sorted(path.parent.name for path in ROOT.glob("reports/*/study.toml"))


@cache
def published(name):
    """The report's text, the manifest, and each method's results by the instance's number."""
    folder = ROOT / "reports" / name
    with gzip.open(folder / "runs.jsonl.gz") as lines:
        stored = {each["key"]: each["content"]["result"] for each in map(json.loads, lines)}
    study = json.loads((folder / "study.json").read_text("utf-8"))
    results = defaultdict(lambda: defaultdict(list))
    for key, instance, method, _ in study["runs"]:
        if stored[key]["status"] != "unsupported":
            results[study["methods"][method]["label"]][instance].append(stored[key])
    return (folder / "report.md").read_text("utf-8"), study, results


def proofs(runs):
    return {number: own[0] for number, own in runs.items() if own[0]["status"] == "optimal"}


def percent(share):
    return f"{100 * share:.{0 if share >= 0.995 else 1 if share >= 0.0995 else 2}f}%"


@pytest.mark.parametrize("name", NAMES)
def test_the_proofs_and_where_they_stop(name):
    page, study, results = published(name)
    size = [each["departments"] for each in study["instances"]]
    for label in (each["label"] for each in study["methods"] if each["kind"] == "exact"):
        tried, proved = results[label], proofs(results[label])
        assert f"{label} proved {len(proved)} of {len(tried)} instances" in page
        if missed := [size[each] for each in tried if each not in proved]:
            reach = (
                f" first failed to give a proof at {min(missed)} departments, and its "
                f"largest proof had {max(size[each] for each in proved)}."
            )
            assert (
                f"{label}{reach}" in page or f"{label}, on {len(tried)} instances,{reach}" in page
            )


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("heuristics", "sa-joint sa stages tabu ga aco pso descent"),
        ("mip-vs-annealing", "sa sa-joint"),
        ("thesis-revisited", "sa sa-joint stages sa-thesis"),
    ],
)
def test_the_mean_gaps(name, labels):
    page, _, results = published(name)
    for label in labels.split():
        gap = fmean(
            fmean(run["cost"] / proof["cost"] - 1 for run in results[label][number])
            for number, proof in proofs(results["bnb"]).items()
        )
        words = percent(gap) if gap >= 5e-5 else "&lt;0.01%" if gap > 1e-9 else "0%"
        assert f" {words} for {label}" in page


def test_the_loss_from_two_stages_at_the_lowest_cost_ratio():
    page, study, results = published("two-stages")
    losses, shares = [], []
    for number, proof in proofs(results["bnb"]).items():
        if study["instances"][number]["recipe"]["cost_ratio"] == 0.5:
            losses.append(results["bnb-two-stage"][number][0]["cost"] / proof["cost"] - 1)
            shares.append(proof["vertical_cost"] / proof["cost"])
    assert f"the mean loss was {percent(fmean(losses))} at {fmean(shares):.0%}," in page
