"""The published findings, computed again from the stored runs with the standard library alone."""

import gzip
import json
import math
from collections import defaultdict
from functools import cache
from statistics import fmean, median

import pytest

from tests.support import ROOT

NAMES = sorted(path.parent.name for path in ROOT.glob("reports/*/study.json"))


@cache
def published(name):
    """The report and its appendix, the manifest, and each method's results by instance."""
    folder = ROOT / "reports" / name
    with gzip.open(folder / "runs.jsonl.gz") as lines:
        stored = {each["key"]: each["content"]["result"] for each in map(json.loads, lines)}
    study = json.loads((folder / "study.json").read_text("utf-8"))
    results = defaultdict(lambda: defaultdict(list))
    for key, instance, method, _ in study["runs"]:
        if stored[key]["status"] != "unsupported":
            results[study["methods"][method]["label"]][instance].append(stored[key])
    pages = [(folder / f"{each}.md").read_text("utf-8") for each in ("report", "appendix")]
    return pages, study, results


def proofs(runs):
    return {number: own[0] for number, own in runs.items() if own[0]["status"] == "optimal"}


def percent(share):
    if share < 5e-5:
        return "&lt;0.01%" if share > 1e-9 else "0%"
    return f"{100 * share:.{0 if share >= 0.995 else 1 if share >= 0.0995 else 2}f}%"


def gap(cost, reference):
    return 0.0 if abs(cost - reference) <= 1e-6 * reference else cost / reference - 1


def best_costs(results):
    costs = defaultdict(list)
    for number, runs in (each for own in results.values() for each in own.items()):
        costs[number] += [run["cost"] for run in runs if run["cost"]]
    return {number: min(own) for number, own in costs.items() if own}


def worst_mean_gap(study, runs, references):
    """Over the groups of one size and family. A few listed instances each stand alone."""
    groups, listed = defaultdict(list), sum(not each["recipe"] for each in study["instances"])
    for number, reference in references.items():
        entry = study["instances"][number]
        family = json.dumps(entry["recipe"] | {"seed": 0}) if entry["recipe"] else ""
        key = family or (entry["departments"] if listed > 12 else entry["name"])
        groups[key].append(fmean(gap(run["cost"], reference) for run in runs[number]))
    return max(map(fmean, groups.values()))


@pytest.mark.parametrize("name", NAMES)
def test_it_is_short_and_opens_with_its_answer_and_a_figure(name):
    (page, _), *_ = published(name)
    _, answer, figure, *_ = page.split("\n\n")
    assert len(page.split()) <= 1200
    assert (len(answer.splitlines()) <= 5, ". " in answer, figure[:2]) == (True, False, "![")


@pytest.mark.parametrize("name", NAMES)
def test_the_proofs(name):
    (_, appendix), study, results = published(name)
    for label in (each["label"] for each in study["methods"] if each["kind"] == "exact"):
        tried, proved = results[label], proofs(results[label])
        assert f"{label} proved {len(proved)} of {len(tried)} instances" in appendix


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("heuristics", "sa-joint tabu"),
        ("mip-vs-annealing", "sa sa-joint"),
        ("thesis-revisited", "sa sa-joint stages sa-thesis"),
    ],
)
def test_the_true_gaps_of_the_worst_group(name, labels):
    (page, _), study, results = published(name)
    optima = {number: proof["cost"] for number, proof in proofs(results["bnb"]).items()}
    for label in labels.split():
        assert f" {percent(worst_mean_gap(study, results[label], optima))} for {label}" in page


def test_the_mip_beside_annealing():
    (page, _), _, results = published("mip-vs-annealing")
    left = {
        n: runs[0]["cost"] for n, runs in results["mip"].items() if n not in proofs(results["mip"])
    }
    annealed = {n: median(run["cost"] for run in results["sa-joint"][n]) for n in left}
    wins = sum(gap(left[number] or math.inf, cost) > 0 for number, cost in annealed.items())
    assert f" {len(left)} instances that mip did not prove" in page
    assert ("a cheaper layout." if wins == len(left) else f"a cheaper layout on {wins},") in page


@pytest.mark.parametrize("ratio", [0.5, 5, 50])
def test_the_loss_from_two_stages(ratio):
    (page, _), study, results = published("two-stages")
    losses, shares = [], []
    for number, proof in proofs(results["bnb"]).items():
        if study["instances"][number]["recipe"]["cost_ratio"] == ratio:
            losses.append(gap(results["bnb-two-stage"][number][0]["cost"], proof["cost"]))
            shares.append(proof["vertical_cost"] / proof["cost"])
    (line,) = [each for each in page.splitlines() if f"cost ratio of {ratio:g}," in each]
    assert f"lost {percent(fmean(losses))} on average and at most {percent(max(losses))}" in line
    assert f"vertical travel was {fmean(shares):.0%} of the cost" in line


def test_the_three_losses_in_bays():
    (page, _), study, results = published("three-losses")
    best, groups = best_costs(results), defaultdict(lambda: defaultdict(list))
    number_of = {
        (
            each["departments"],
            each["recipe"]["cost_ratio"],
            each["recipe"]["seed"],
            each["layout"],
        ): n
        for n, each in enumerate(study["instances"])
    }
    for (size, ratio, seed, layout), number in number_of.items():
        if layout == "bays":
            own, staged = groups[size, ratio], results["bnb-two-stage"][number][0]
            own["family"].append(gap(best[number], best[number_of[size, ratio, seed, "free"]]))
            own["sa"] += [gap(run["cost"], best[number]) for run in results["sa-joint"][number]]
            if staged["details"]["two_stage_proved"] and number in proofs(results["bnb"]):
                own["stages"].append(gap(staged["cost"], best[number]))
    whole = [own for own in groups.values() if len(own["stages"]) == len(own["family"])]
    wins = sum(fmean(own["family"]) > max(fmean(own["stages"]), fmean(own["sa"])) for own in whole)
    family = [fmean(own["family"]) for own in groups.values()]
    assert f"from the layout family in {wins} of {len(whole)} proved groups" in page
    assert f"cost from {percent(min(family))} " in page
    assert f" to {percent(max(family))} " in page
    assert f"stages lost at most {percent(max(fmean(own['stages']) for own in whole))} " in page
    assert f"1 s lost at most {percent(max(fmean(own['sa']) for own in groups.values()))} " in page
