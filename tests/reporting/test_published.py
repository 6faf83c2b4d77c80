"""The published findings, computed again from the stored runs with the standard library alone.

Each sentence of a report's answer must have one of the forms below, whose function checks its
numbers. So a study that is run again is checked too, whatever it then finds.
"""

import gzip
import json
import math
import re
from collections import Counter, defaultdict
from functools import cache
from statistics import fmean, median

import pytest

from tests.support import ROOT

NAMES = sorted(path.parent.name for path in ROOT.glob("reports/*/study.json"))
SCOPES = {"curve": "along the curves", "bays": "in bays", "free": "in free rectangles"}
SCOPE = "|".join(SCOPES.values())
LAYOUTS = {scope: name for name, scope in SCOPES.items()}
CHECKS = {}


class Published:
    """A study folder. An instance is its number in the manifest."""

    def __init__(self, folder):
        with gzip.open(folder / "runs.jsonl.gz") as lines:
            stored = {line["key"]: line["content"]["result"] for line in map(json.loads, lines)}
        study = json.loads((folder / "study.json").read_text("utf-8"))
        self.page, self.appendix = (
            (folder / f"{page}.md").read_text("utf-8") for page in ("report", "appendix")
        )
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

    def worst_gap(self, label, numbers):
        return max(self.mean_gap(label, group) for group in self.groups(numbers))

    def leaders(self, group):
        means = {k: self.mean_gap(k, group) for k in self.heuristics if group[0] in self.runs[k]}
        return {label for label, mean in means.items() if 0.9 * mean <= min(means.values()) + 5e-5}

    def always_proved(self, label, layout=None):
        """A family with a miss counts up to its last size before that."""
        tried = [n for n in self.runs[label] if layout in (None, self.layout(n))]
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
        """By cost ratio and size, the mean of each loss that is known on all the plants."""
        number_of = {self.recipe(n, layout=self.layout(n)): n for n in self.best}
        staged, means = self.staged(), {}
        for group in self.groups(n for n in self.best if self.layout(n) == layout):
            free = [self.best[number_of[self.recipe(n, layout="free")]] for n in group]
            losses = {
                "the heuristic": self.mean_gap(self.heuristics[0], group),
                "the layout family": fmean(map(gap, map(self.best.get, group), free)),
            }
            if set(group) <= set(staged):
                losses["two stages"] = fmean(staged[n][0] for n in group)
            means[self.instances[group[0]]["recipe"]["cost_ratio"], self.size(group[0])] = losses
        return means

    def sole_finders(self, numbers):
        """The annealing within an exact method is no second opinion."""
        counts = Counter()
        for n in numbers:
            finders = set()
            for run in (run for run in self.all_runs[n] if not gap(cost_of(run), self.best[n])):
                first = next(p for p in run["trace"] if not gap(cost_of(p), self.best[n]))
                finders |= set() if first["stage"] == "annealing" else {run["method"]}
            counts.update(finders if len(finders) == 1 else ())
        return {name: count for name, count in counts.items() if name in self.heuristics}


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


def percent(share):
    if 0 <= share < 5e-5:
        return "<0.01%" if share > 1e-9 else "0%"
    return f"{100 * share:.{0 if share >= 0.995 else 1 if share >= 0.0995 else 2}f}%"


def span(values, form=str):
    values = list(values)
    return " to ".join(dict.fromkeys([form(min(values)), form(max(values))]))


def listed(text):
    return re.split(", | and | or ", text)


def form(pattern):
    """The function takes the study, and the pattern's groups."""
    return lambda check: CHECKS.setdefault(pattern, check)


@form(
    r"(\S+) proved all (\d+) instances of (.+) departments(?: that it tried)?, "
    r"the slowest in (\S+) s"
)
def _all_proved(study, label, count, sizes, slowest):
    runs = study.runs[label]
    assert int(count) == len(runs) == len(study.proofs(label))
    assert sizes == span(map(study.size, runs))
    longest = max(seeds[0]["seconds"]["total"] for seeds in runs.values())
    assert float(slowest) == pytest.approx(longest, rel=0.05)


@form(r"((?:With \S+ s, )?mip.* proved every instance.*|With \S+ s, bnb proved every instance.*)")
def _reach(study, sentence):
    for clause in re.sub(r"^With \S+ s, ", "", sentence).split("; "):
        names, reach, largest = re.fullmatch(
            r"(.+?)(?:, with \S+ s,)? proved every instance(?: that \w+ tried)? up to (.+?)"
            r"(?:, and (?:its largest proof had|proved none above) (\d+))?",
            clause,
        ).groups()
        labels = listed(names)
        for limit in listed(reach.replace(" departments", "")):
            size, _, scope = limit.partition(" ")
            assert {study.always_proved(label, LAYOUTS.get(scope)) for label in labels} == {
                int(size)
            }
        sizes = [study.size(n) for label in labels for n in study.proofs(label)]
        assert max(sizes) == int(largest or size)


@form(r"(.+) first missed a proof at (\d+) departments, and proved none above (\d+)")
def _early_miss(study, names, smallest, largest):
    labels = listed(names)
    for label in labels:
        assert min(map(study.size, set(study.runs[label]) - study.proofs(label))) == int(smallest)
    assert max(study.size(n) for label in labels for n in study.proofs(label)) == int(largest)


@form(r"With \S+ s, the mean gap from the proven optimum .*?was (.+)")
def _true_gaps(study, gaps):
    for clause in listed(gaps.replace("at most ", "")):
        figure, label, used = re.fullmatch(r"(\S+) for (\S+)(?: \(.* (\S+) s\))?", clause).groups()
        assert figure == percent(study.worst_gap(label, study.proved))
        times = [run["seconds"]["total"] for seeds in study.runs[label].values() for run in seeds]
        assert bool(used) == (median(times) < study.methods[label]["budget"]["time_limit"] / 2)
        assert not used or float(used) == pytest.approx(median(times), rel=0.05)


@form(
    r"(?:Of|On all) (\d+) instances that (\S+) did not prove, (.+) with \S+ s found a cheaper "
    r"layout(?: on (\w+), and a more costly one on (\w+))?"
)
def _duel(study, count, exact, rival, wins, losses):
    left = (set(study.runs[exact]) - study.proofs(exact)) & set(study.runs[rival])
    leads = [
        gap(cost_of(study.runs[exact][n][0]), median(map(cost_of, study.runs[rival][n])))
        for n in left
    ]
    counts = len(left), sum(lead > 0 for lead in leads), sum(lead < 0 for lead in leads)
    assert [str(number or "none") for number in counts] == [count, wins or count, losses or "none"]


@form(
    r"On (\d+) instances with no proof, (?:(\S+) with \S+ s was on average (?:up to )?(\S+) )?(.*)"
)
def _no_proof(study, count, label, figure, rest):
    assert int(count) == len(study.open)
    assert not label or figure == percent(study.worst_gap(label, study.open))
    finders = {name: int(times) for name, times in re.findall(r"by (\S+) alone on (\d+)", rest)}
    counts = study.sole_finders(study.open)
    assert finders.items() <= counts.items()
    assert max(finders.values(), default=0) == max(counts.values(), default=0)
    assert finders.get(label) == counts.get(label)
    for name, times in counts.items() if len(counts) > 1 else ():
        assert f"{name} on {times}" in study.page
    bounds = {n: max(run["bound"] or 0 for run in study.all_runs[n]) for n in study.open}
    gaps = [1 - bound / study.best[n] for n, bound in bounds.items() if bound]
    assert (f"up to {percent(max(gaps))} below" if gaps else "no bound says") in rest
    if 0 < len(gaps) < len(bounds):
        assert rest.endswith(f"on the {len(bounds) - len(gaps)} with no bound")


@form(
    r"Of the (\d+) heuristics, (.+) had the least mean gap(?:, or nearly so,)? [io]n "
    r"(?:all|(\d+) of) (\d+) (?:instances|groups of one size and family)"
    r"(?:, and (.+) [io]n the \w+)?"
)
def _leaders(study, rivals, labels, count, total, others):
    leaders = list(map(study.leaders, study.groups(study.best)))
    assert (int(rivals), int(total)) == (len(study.heuristics), len(leaders))
    for label in listed(labels):
        assert sum(label in leading for leading in leaders) == int(count or total)
    rest = {other for leading in leaders if label not in leading for other in leading}
    assert rest == set(listed(others) if others else ())


@form(rf"Of (\d+) heuristics ({SCOPE}), (.+)")
def _leaders_by_size(study, rivals, scope, clauses):
    groups = study.groups(n for n in study.best if study.layout(n) == LAYOUTS[scope])
    by_size = {study.size(group[0]): group for group in groups}
    assert int(rivals) == sum(groups[0][0] in study.runs[label] for label in study.heuristics)
    clauses = re.sub(r" had the least mean gap(, or nearly so,)?| departments", "", clauses)
    for clause in clauses.split(", and "):
        names, sizes, figure = re.fullmatch(
            r"(.+?) at (.+) \((?:at most )?(\S+)\)", clause
        ).groups()
        alike = [by_size.pop(int(size)) for size in listed(sizes)]
        labels = set.intersection(*map(study.leaders, alike))
        assert set(listed(names)) == labels or names == f"{len(labels)} of them"
        assert figure == percent(max(study.mean_gap(k, group) for group in alike for k in labels))
    assert not by_size


@form(r"They had (\S+) s, and a gap is from (.+)")
def _reference(study, limit, reference):
    assert {study.methods[k]["budget"]["time_limit"] for k in study.heuristics} == {float(limit)}
    assert ("the proven optimum" in reference) == bool(study.proved)
    assert ("the best cost of all runs" in reference) == bool(study.open)
    extra = {method["method"] for method in study.methods.values() if method["only_if_unproved"]}
    named = re.search(r"including runs of (.+) with", reference)
    assert set(listed(named[1]) if named else ()) == (extra if study.open else set())


@form(r"(?:With both stages solved exactly|At a cost)(.* ratio of ([\d.]+), .*)")
def _two_stages_at_a_ratio(study, sentence, ratio):
    staged = study.staged()
    at_ratio = [n for n in staged if study.instances[n]["recipe"]["cost_ratio"] == float(ratio)]
    losses, shares = (
        [fmean(staged[n][i] for n in g) for g in study.groups(at_ratio)] for i in (0, 1)
    )
    worst = percent(max(staged[n][0] for n in at_ratio))
    mean = span(losses, percent)
    assert f"lost {mean}" + f" on average and at most {worst}" * (mean != worst) in sentence
    assert f"vertical travel was {span(shares, '{:.0%}'.format)} of the cost" in sentence


@form(
    r"With both stages solved exactly(?: on the (\d+) of \d+ instances that are proved)?, choosing "
    r"the floors first lost (?:nothing|up to (\S+)), where vertical travel was (.+) of the cost"
)
def _two_stages(study, count, figure, share):
    staged = list(study.staged().values())
    assert len(staged) == int(count or len(study.best))
    assert (figure or "0%") == percent(max(staged)[0])
    assert share == span(
        (vertical for _, vertical in ([max(staged)] if figure else staged)), "{:.0%}".format
    )


@form(rf"(?i)({SCOPE}), the largest loss came (.+)")
def _largest_loss(study, scope, clauses):
    means = study.three_losses(LAYOUTS[scope.lower()])
    largest = {
        group: frozenset(
            source for source in found_in if found_in[source] >= 0.9 * max(found_in.values())
        )
        for group, found_in in means.items()
        if len(found_in) == 3
    }
    found = re.findall(r"from ([a-z ]+) in (?:all )?(\d+)(?: of (\d+))?[a-z ]*(\(.*?\))?", clauses)
    found = [(frozenset(listed(sources)), *rest) for sources, *rest in found]
    assert {source: int(count) for source, count, *_ in found} == Counter(largest.values())
    assert int(found[0][2] or found[0][1]) == len(largest)
    for source, *_, when in found:
        for ratio, size in (
            group for group, found_in in largest.items() if when and found_in == source
        ):
            assert set(listed(when[1:-1])) <= {f"cost ratio {ratio:g}", f"{size} departments"}


def _extreme(choose, means, source):
    loss, (ratio, size) = choose(
        (losses[source], k) for k, losses in means.items() if source in losses
    )
    return f"{percent(loss)} (cost ratio {ratio:g}, {size} departments)"


@form(r"On average, the best layout in bays cost from (.+) more than the best in free rectangles")
def _loss_from_the_family(study, ends):
    means = study.three_losses("bays")
    assert ends == " to ".join(
        _extreme(choose, means, "the layout family") for choose in (min, max)
    )


@form(
    r"On average, two stages lost at most (.+) in bays( where that is proved)?, and \S+ with \S+ s "
    r"lost at most (\S+) in bays and (\S+) in free rectangles"
)
def _other_losses(study, staged, where, *figures):
    means = study.three_losses("bays")
    assert staged == _extreme(max, means, "two stages")
    assert bool(where) == any("two stages" not in mean for mean in means.values())
    for layout, figure in zip(("bays", "free"), figures, strict=True):
        losses = study.three_losses(layout).values()
        assert figure == percent(max(mean["the heuristic"] for mean in losses))


@form(
    r"(No|Not every) optimum in free rectangles is proved, "
    r"so .+ layout (?:that (\S+) itself )?found"
)
def _no_proof_in_the_freest(study, which, finder):
    free = {n for n in study.best if study.layout(n) == "free"}
    assert free & study.open
    assert (which == "No") == (free <= study.open)
    left = free & study.open
    assert bool(finder) == (study.sole_finders(left) == {study.heuristics[0]: len(left)})


@form(
    r"This rests on (?:(\d+) instances|(at most )?(\d+) generated instances of each size and "
    r"family, with (.+) departments), and an optimum holds only (.+)"
)
def _sample(study, total, at_most, count, sizes, scope):
    layouts = set(map(study.layout, study.best))
    within = f"among layouts {SCOPES[min(layouts)]}"
    assert scope == (within if len(layouts) == 1 else "within its layout family")
    if total:
        assert int(total) == len(study.best)
    else:
        counts = set(map(len, study.groups(study.best)))
        assert (int(count), bool(at_most)) == (max(counts), len(counts) > 1)
        assert sizes == span(map(study.size, study.best))


@pytest.mark.parametrize("name", NAMES)
def test_it_is_short_and_opens_with_its_answer_and_a_figure(name):
    page = published(name).page
    _, answer, figure, *_ = page.split("\n\n")
    assert len(page.split()) <= 1200
    assert (len(answer.splitlines()) <= 5, ". " in answer, figure[:2]) == (True, False, "![")


@pytest.mark.parametrize("name", NAMES)
def test_every_sentence_of_the_answer_follows_from_the_runs(name):
    study = published(name)
    for line in study.page.split("\n\n")[1].splitlines():
        sentence = line.removeprefix("- ").removesuffix(".").replace("&lt;", "<")
        matches = [match for pattern in CHECKS if (match := re.fullmatch(pattern, sentence))]
        assert len(matches) == 1, f"Write one check for this form: {sentence}"
        CHECKS[matches[0].re.pattern](study, *matches[0].groups())


@pytest.mark.parametrize("name", NAMES)
def test_the_proofs(name):
    study = published(name)
    for label in (label for label, method in study.methods.items() if method["kind"] == "exact"):
        proved, tried = len(study.proofs(label)), len(study.runs[label])
        assert re.search(rf"^\| {label} \| \S+ s \| {tried} \| {proved} \|", study.appendix, re.M)
