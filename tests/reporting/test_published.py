"""The published findings, computed again from the stored runs by separate code.

Each finding on a report's first screen must be of a kind that has a check below. So a study that
is run again is checked too, whatever it then finds. Only the tests of significance use scipy.
"""

import gzip
import json
import math
import re
from collections import Counter, defaultdict
from functools import cache
from itertools import combinations, permutations, takewhile
from statistics import fmean, median

import pytest
from scipy import stats

from flpcompare.reporting.document import markdown
from tests.support import ROOT
from tests.support.studies import numbers_in

NAMES = sorted(path.parent.name for path in ROOT.glob("reports/*/study.json"))
CHECKS = {}


class Published:
    """A study folder. An instance is its number in the manifest."""

    def __init__(self, folder):
        with gzip.open(folder / "runs.jsonl.gz") as lines:
            stored = {line["key"]: line["content"]["result"] for line in map(json.loads, lines)}
        with gzip.open(folder / "instances.jsonl.gz") as lines:
            self.stored_instances = {it["key"]: it["content"] for it in map(json.loads, lines)}
        study = json.loads((folder / "study.json").read_text("utf-8"))
        self.page, self.appendix = (
            (folder / f"{page}.md").read_text("utf-8") for page in ("report", "appendix")
        )
        self.said = json.loads((folder / "findings.json").read_text("utf-8"))
        self.instances = study["instances"]
        self.methods = {method["label"]: method for method in study["methods"]}
        self.runs, self.all_runs = defaultdict(lambda: defaultdict(list)), defaultdict(list)
        for key, number, method, _ in study["runs"]:
            if (run := stored[key])["status"] != "unsupported":
                self.runs[study["methods"][method]["label"]][number].append(run)
                self.all_runs[number].append(run)
        self.best = {n: min(map(cost_of, runs)) for n, runs in self.all_runs.items()}
        self.proved = {n for label in self.methods for n in self.proofs(label)}
        self.open = set(self.best) - self.proved
        self.heuristics = [
            label
            for label, method in self.methods.items()
            if method["kind"] == "heuristic" and not method["only_if_unproved"]
        ]

    def proofs(self, label):
        return {n for n, runs in self.runs[label].items() if runs[0]["status"] == "optimal"}

    def size(self, number):
        return self.instances[number]["departments"]

    def layout(self, number):
        return self.instances[number].get("layout", "curve")

    def recipe(self, number, **changes):
        recipe = self.instances[number]["recipe"]
        return recipe and json.dumps(recipe | changes, sort_keys=True)

    def groups(self, numbers):
        """Of one size and family. A few listed instances each stand alone."""
        are_few = sum(not entry["recipe"] for entry in self.instances) <= 12
        return split(
            numbers,
            lambda n: self.recipe(n, seed=0) or (n if are_few else (self.size(n), self.layout(n))),
        )

    def mean_gap(self, label, group):
        runs = self.runs[label]
        return fmean(fmean(gap(cost_of(run), self.best[n]) for run in runs[n]) for n in group)

    def plant(self, number):
        recipe = self.instances[number]["recipe"]
        keys = "departments", "density", "plant", "seed"
        if recipe:
            return tuple(recipe.get(key) for key in keys)
        stored = self.stored_instances[self.instances[number]["digest"]]
        return json.dumps([stored.get(key) for key in ("departments", "flows", "routes")])

    def among(self, numbers, layouts):
        return [n for n in numbers if not layouts or self.layout(n) in layouts]

    def time_to_proof(self, label, number):
        (run,) = self.runs[label][number]
        return run["seconds"]["total"] if run["status"] == "optimal" else math.inf

    def primal_gap(self, label, number):
        costs = map(cost_of, self.runs[label][number])
        return median(round(1 - 1 / (1 + gap(cost, self.best[number])), 9) for cost in costs)

    def winners(self, values):
        """Of {rival: {instance: value}}: the pairs in which Holm's tests find the first lower."""
        tests = []
        for one, other in combinations(values, 2):
            plants = split(set(values[one]) & set(values[other]), self.plant)
            means = [[round(fmean(map(values[k].get, p)), 9) for p in plants] for k in (one, other)]
            leads = [b - a for a, b in zip(*means, strict=True) if a != b]
            is_first = leads and stats.wilcoxon(leads, alternative="greater").pvalue < 0.5
            p = stats.wilcoxon(leads).pvalue if leads else 1
            tests += [(p, (one, other) if is_first else (other, one))] * bool(plants)
        ordered = enumerate(sorted(tests))
        return {
            pair
            for _, (_, pair) in takewhile(lambda t: t[1][0] * (len(tests) - t[0]) < 0.05, ordered)
        }

    def always_proved(self, label, layouts):
        """A family with a miss counts up to its last size before that."""
        tried = self.among(self.runs[label], layouts)
        limits, proofs = [max(map(self.size, tried))], self.proofs(label)
        for family in split(tried, lambda n: self.recipe(n, seed=0, departments=0)):
            if missed := [self.size(n) for n in family if n not in proofs]:
                limits.append(
                    max((s for s in map(self.size, family) if s < min(missed)), default=0)
                )
        return min(limits)

    def staged(self):
        """The loss from two stages and the vertical share, where both optima are proved."""
        losses = {}
        for n in self.proved & set(self.runs["bnb-two-stage"]):
            (run,) = self.runs["bnb-two-stage"][n]
            proof = next(run for run in self.all_runs[n] if run["status"] == "optimal")
            if run["details"].get("two_stage_proved"):
                losses[n] = gap(run["cost"], proof["cost"]), proof["vertical_cost"] / proof["cost"]
        return losses

    def three_losses(self, layout):
        """Each kind of loss, by instance."""
        number_of = {self.recipe(n, layout=self.layout(n)): n for n in self.best}
        numbers = self.among(self.best, [layout])
        free = {n: self.best[number_of[self.recipe(n, layout="free")]] for n in numbers}
        return {
            "heuristic": {n: self.mean_gap(self.heuristics[0], [n]) for n in numbers},
            "two stages": {n: loss for n, (loss, _) in self.staged().items() if n in free},
            "family": {n: gap(self.best[n], free[n]) for n in numbers},
        }

    def sole_finders(self, numbers):
        """The annealing within an exact method is no second opinion."""
        counts = Counter()
        for n in numbers:
            finders = set()
            for run in (run for run in self.all_runs[n] if not gap(cost_of(run), self.best[n])):
                first = next(p for p in run["trace"] if not gap(cost_of(p), self.best[n]))
                finders |= set() if first["stage"] == "annealing" else {run["method"]}
            counts.update(finders if len(finders) == 1 else ())
        heuristics = {m["method"] for m in self.methods.values() if m["kind"] == "heuristic"}
        return {name: count for name, count in counts.items() if name in heuristics}


@cache
def published(name):
    return Published(ROOT / "reports" / name)


def split(items, key):
    parts = defaultdict(list)
    for item in items:
        parts[key(item)].append(item)
    return list(parts.values())


def cost_of(run):
    return run.get("cost") or math.inf


def gap(cost, reference):
    return 0.0 if abs(cost - reference) <= 1e-6 * reference else cost / reference - 1


def ends(values):
    values = list(values)
    return pytest.approx([min(values), max(values)], abs=1e-9)


def check(function):
    """The function is named after a kind of finding, and takes the study and the facts."""
    return CHECKS.setdefault(function.__name__.strip("_").replace("_", " "), function)


@check
def _reach(
    study, method, layouts, instances, proved, always, largest, slowest=None, missed=None, **_
):
    tried, proofs = (study.among(n, layouts) for n in (study.runs[method], study.proofs(method)))
    assert (instances, proved, always) == (
        len(tried),
        len(proofs),
        study.always_proved(method, layouts),
    )
    assert largest == max(map(study.size, proofs), default=0)
    assert slowest in (None, max(study.time_to_proof(method, n) for n in tried))
    assert missed in (None, min(map(study.size, {*tried} - {*proofs}), default=None))


@check
def _largest_proofs(study, methods, sizes):
    assert sizes == [max(map(study.size, study.proofs(label))) for label in methods]


@check
def _race(study, methods, is_clear, wins, instances):
    both = set.intersection(*(set(study.runs[label]) for label in methods))
    times = {n: [study.time_to_proof(label, n) for label in methods] for n in both}
    leads = {n: (a < b) - (a > b) for n, (a, b) in times.items() if min(a, b) < math.inf}
    assert (wins, instances) == (list(leads.values()).count(1), len(leads))
    by_plant = [
        total for plant in split(leads, study.plant) if (total := sum(map(leads.get, plant)))
    ]
    test = stats.binomtest(
        sum(total > 0 for total in by_plant), len(by_plant), alternative="greater"
    )
    assert is_clear == (test.pvalue < 0.025)


@check
def _gap(study, method, budget, gap, proved, used=None):
    numbers = (study.proved if proved else study.open) & set(study.runs[method])
    assert gap == pytest.approx(
        max(study.mean_gap(method, g) for g in study.groups(numbers)), abs=1e-9
    )
    limit = study.methods[method]["budget"]["time_limit"]
    time = median(run["seconds"]["total"] for runs in study.runs[method].values() for run in runs)
    assert (budget, used) == (f"{limit:g} s", pytest.approx(time) if time < limit / 2 else None)


@check
def _duel(study, exact, heuristic, instances, wins, losses):
    left = (set(study.runs[exact]) - study.proofs(exact)) & set(study.runs[heuristic])
    leads = [study.primal_gap(exact, n) - study.primal_gap(heuristic, n) for n in left]
    assert (instances, wins, losses) == (
        len(left),
        sum(x > 0 for x in leads),
        sum(x < 0 for x in leads),
    )


def assert_lead(leaders, rivals, beats):
    """One leader has beaten every rival. Several have not been told apart."""
    if len(leaders) == 1:
        assert {(leaders[0], rival) for rival in rivals if rival != leaders[0]} <= beats
    assert not beats & set(permutations(leaders, 2))
    assert {k for k in rivals if not any((j, k) in beats for j in rivals)} <= set(leaders or rivals)
    assert leaders or not beats


@check
def _ranking(study, budget, leaders, layouts, names, beaten):
    assert names == [study.methods[label]["method"] for label in leaders]
    alike = [
        k for k in study.heuristics if f"{study.methods[k]['budget']['time_limit']:g} s" == budget
    ]
    for layout in layouts or set(map(study.layout, study.best)):
        gaps = {}
        for label in study.methods if alike == study.heuristics else alike:
            numbers = study.among(study.runs[label], [layout])
            runs = [run for n in numbers for run in study.runs[label][n]]
            if runs and all(run["details"].get("floors_proved", True) for run in runs):
                gaps[label] = {n: study.primal_gap(label, n) for n in numbers}
        assert_lead(leaders, rivals := [k for k in alike if k in gaps], study.winners(gaps))
        losers = [study.methods[k]["method"] for k in sorted(rivals) if k not in leaders]
        assert beaten == losers * (len(leaders) == 1)


@check
def _unfinished(study, method, count, runs, layouts, **_):
    made = [run for seeds in study.runs[method].values() for run in seeds]
    cut_short = [run["family"] for run in made if run["details"].get("floors_proved") is False]
    assert (count, runs, set(layouts)) == (len(cut_short), len(made), set(cut_short))


@check
def _no_proof(study, count, gap, unbounded):
    bounds = {n: max(run["bound"] or 0 for run in study.all_runs[n]) for n in study.open}
    gaps = [1 - bound / study.best[n] for n, bound in bounds.items() if bound]
    assert (count, unbounded) == (len(bounds), len(bounds) - len(gaps))
    assert gap == pytest.approx(max(gaps, default=None))


@check
def _sole_finder(study, method, count):
    counts = study.sole_finders(study.open)
    assert counts[method] == count == max(counts.values())


@check
def _two_stages(study, loss, share, instances):
    staged = list(study.staged().values())
    assert (loss, instances) == (pytest.approx(max(staged)[0]), len(staged))
    assert not loss or share == pytest.approx(max(staged)[1])


@check
def _two_stages_known(study, count, instances):
    assert (count, instances) == (len(study.staged()), len(study.best))


@check
def _two_stages_at_a_ratio(study, ratio, means):
    staged = study.staged()
    at_ratio = [n for n in staged if study.instances[n]["recipe"]["cost_ratio"] == ratio]
    assert means == ends(fmean(staged[n][0] for n in group) for group in study.groups(at_ratio))


@check
def _worst_two_stages(study, loss, ratio):
    number, (worst, _) = max(study.staged().items(), key=lambda item: item[1])
    assert (loss, ratio) == (pytest.approx(worst), study.instances[number]["recipe"]["cost_ratio"])


@check
def _exact_stages(study):
    assert set(study.staged()) == set(study.best)


@check
def _largest_loss(study, layouts, leaders):
    losses = study.three_losses(*layouts)
    known = {kind: {n: -its[n] for n in losses["two stages"]} for kind, its in losses.items()}
    assert_lead(leaders, list(losses), study.winners(known))


@check
def _family_range(study, layouts, means, proved):
    losses = study.three_losses(layouts[0])["family"]
    kinds = split(losses, lambda n: study.recipe(n, seed=0, departments=0))
    assert means == ends(fmean(map(losses.get, kind)) for kind in kinds)
    assert proved == (not study.among(study.open, layouts))


@check
def _family_causes(study, layouts, spreads):
    losses = study.three_losses(*layouts)["family"]
    for key, spread in spreads.items():
        levels = split(losses, lambda n, key=key: study.instances[n]["recipe"][key])
        means = [fmean(map(losses.get, level)) for level in levels]
        assert spread == pytest.approx(max(means) - min(means))


@check
def _other_loss(study, loss, means, **_):
    for layout, worst in means.items():
        losses = study.three_losses(layout)[loss]
        whole = [g for g in study.groups(study.among(study.best, [layout])) if {*g} <= {*losses}]
        assert worst == pytest.approx(
            max(fmean(map(losses.get, group)) for group in whole), abs=1e-9
        )


@check
def _sample(study, plants, sizes):
    assert (plants, sizes) == (
        len(split(study.best, study.plant)),
        ends(map(study.size, study.best)),
    )


@check
def _scope(study, layouts):
    assert set(layouts) == set(map(study.layout, study.best))


@check
def _travel(study, travel, count):
    assert count == sum(entry.get("travel") == travel for entry in study.instances)


@pytest.mark.parametrize("name", NAMES)
def test_it_is_short_and_opens_with_its_answer_and_a_figure(name):
    page = published(name).page
    _, answer, _, figure, *_ = page.split("\n\n")
    assert len(page.split()) <= 1200
    assert (len(answer.splitlines()) <= 5, ". " in answer, figure[:2]) == (True, False, "![")


@pytest.mark.parametrize("name", NAMES)
def test_every_finding_of_the_first_screen_follows_from_the_runs(name):
    study = published(name)
    for found in study.said["summary"] + study.said["limits"]:
        assert markdown(found["sentence"]) in study.page
        CHECKS[found["kind"]](study, **found["facts"])
    assert all(numbers_in(f["sentence"], f["facts"]) <= 3 for f in study.said["findings"])


@pytest.mark.parametrize(
    ("row", "layout", "has_corridors"),
    [
        ("along curves", "curve", False),
        ("in bays", "bays", False),
        ("in free rectangles", "free", False),
        ("in free rectangles, with corridors", "free", True),
    ],
)
def test_the_readme_has_the_largest_proofs_of_the_report(row, layout, has_corridors):
    study, cells = published("where-exact-stops"), [row]
    for label in ("bnb", "mip", "mip@scip"):
        tried = study.among(study.runs[label], [layout])
        tried = [n for n in tried if bool(study.instances[n]["travel"]) == has_corridors]
        kinds = split(tried, lambda n: study.recipe(n, seed=0, departments=0))
        sizes = [max(map(study.size, study.proofs(label) & {*kind})) for kind in kinds]
        cells.append(" to ".join(map(str, sorted({min(sizes), max(sizes)}))))
    assert f"| {' | '.join(cells)} |" in (ROOT / "README.md").read_text("utf-8")


@pytest.mark.parametrize("name", NAMES)
def test_the_proofs(name):
    study = published(name)
    for label in (label for label, method in study.methods.items() if method["kind"] == "exact"):
        proved, tried = len(study.proofs(label)), len(study.runs[label])
        assert re.search(rf"^\| {label} \| \S+ s \| {tried} \| {proved} \|", study.appendix, re.M)
