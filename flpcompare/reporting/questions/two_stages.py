"""What is lost by choosing the floors first, by vertical cost alone?"""

import math
from collections.abc import Iterator
from statistics import median

import pandas as pd
from matplotlib.ticker import PercentFormatter

from flpcompare.formats import wording
from flpcompare.formats.wording import percent
from flpcompare.plots.style import new_panels
from flpcompare.problem.errors import joined
from flpcompare.problem.generator import GeneratorSettings
from flpcompare.reporting import statistics
from flpcompare.reporting.charts import add_legend, looks_for
from flpcompare.reporting.data import Case, StudyData, family_names
from flpcompare.reporting.document import Finding, Part, Picture, Table, finding
from flpcompare.runtime.result import Result, cost_between_floors
from flpcompare.search.families import build_tables
from flpcompare.search.symmetry import is_mirrored

# Columns of the losses, and of a sweep.
LOSS = "loss from two stages"
_SHARE = "vertical share"
_PLANT = "plant"
_PLANT_FAMILY = "plants"
_RATIO = "cost ratio"

_BANDS = {"under 20%": 0.2, "20% to 40%": 0.4, "40% to 60%": 0.6, "60% or more": math.inf}
_DEFAULT_RATIO = GeneratorSettings(departments=1).cost_ratio


def two_stage_losses(data: StudyData) -> pd.DataFrame:
    """The losses as shares of the optimum, where it and the two-stage optimum are both proved."""
    rows, two_stage = [], data.labels_where(lambda result: result.floors_by)
    for case, proof in _two_stage_proofs(data):
        assert case.best
        assert proof.cost
        row = {
            "instance": case.name,
            "family": case.family,
            "optimum": case.reference,
            _SHARE: cost_between_floors(case.best.result) / case.reference,
            "two-stage optimum": proof.cost,
            LOSS: statistics.gap(proof.cost, case.reference),
        }
        for method in data.methods:
            runs = [run.result for run in case.runs if run.method is method]
            costs = [run.cost or math.inf for run in runs if run.status != "unsupported"]
            if method.label in two_stage and costs:
                further = statistics.further_loss(median(costs), proof.cost, case.reference)
                row[f"further loss of {method.label}"] = further
        rows.append(row)
    return pd.DataFrame(rows)


def _two_stage_proofs(data: StudyData) -> Iterator[tuple[Case, Result]]:
    """The cases whose optimum and two-stage optimum are both proved, each with the second proof."""
    for case in data.cases:
        proofs = [run.result for run in case.runs if run.result.details.get("two_stage_proved")]
        if proofs and case.proved and case.reference and case.entry.floors > 1:
            yield case, proofs[0]


def swept_plants(data: StudyData, rows: pd.DataFrame) -> pd.DataFrame | None:
    """The rows of the plants that are at every cost ratio, or None unless those are most rows.

    In such a sweep, nothing but the cost ratio differs.
    """
    entries = {case.name: case.entry for case in data.cases}
    recipes = {name: recipe for name in rows["instance"] if (recipe := entries[name].recipe)}
    plants = {name: recipe.model_copy(update={"cost_ratio": 1}) for name, recipe in recipes.items()}
    alike = [entries[name].model_copy(update={"recipe": plant}) for name, plant in plants.items()]
    sweep = rows[rows["instance"].isin(recipes)].copy()
    sweep[_PLANT] = [plant.name for plant in plants.values()]
    sweep[_PLANT_FAMILY] = family_names(alike, without={"cost_ratio"})
    sweep["departments"] = [recipe.departments for recipe in recipes.values()]
    sweep[_RATIO] = [recipe.cost_ratio for recipe in recipes.values()]
    ratios = sweep[_RATIO].nunique()
    sweep = sweep[sweep.groupby(_PLANT)[_RATIO].transform("size") == ratios]
    is_sweep = ratios > 1 and 2 * len(sweep) > len(rows)
    return sweep.sort_values(_RATIO, kind="stable") if is_sweep else None


def loss_findings(losses: pd.DataFrame, sweep: pd.DataFrame | None) -> Iterator[Finding]:
    """How much two stages lose, if both are solved exactly, and under which conditions."""
    if losses.empty:
        return
    if sweep is None or not losses[LOSS].any():
        worst = losses.iloc[int(losses[LOSS].argmax())]
        template = (
            "Choosing the floors first lost nothing on the {instances:#instance} where that is "
            "known."
        )
        if worst[LOSS]:
            amount = "up to {loss:percent}" if len(losses) > 1 else "{loss:percent}"
            template = f"Choosing the floors first lost {amount}, "
            template += "where vertical travel was {share:.0%} of the cost."
        yield finding(
            "two stages", template, loss=worst[LOSS], share=worst[_SHARE], instances=len(losses)
        )
        return
    ratios = sorted(set(sweep[_RATIO]))
    usual = min(ratios, key=lambda ratio: abs(ratio - _DEFAULT_RATIO))
    for ratio in dict.fromkeys([usual, ratios[0], ratios[-1]]):
        # Each size and family has its own mean.
        means = sweep[sweep[_RATIO] == ratio].groupby([_PLANT_FAMILY, "departments"])[LOSS].mean()
        template = (
            "Where vertical travel costs {ratio:g} times as much as horizontal, choosing the "
            "floors first lost {means:percent range} on average."
        )
        yield finding(
            "two stages at a ratio", template, ratio=ratio, means=means.agg(["min", "max"]).tolist()
        )
    worst = sweep.iloc[int(sweep[LOSS].argmax())]
    template = "The largest loss of one plant was {loss:percent}, at a cost ratio of {ratio:g}."
    yield finding("worst two stages", template, loss=worst[LOSS], ratio=worst[_RATIO])
    template = "Both stages were solved exactly, and a real two-stage method may lose more."
    yield finding("exact stages", template)


def front_table(sweep: pd.DataFrame) -> Table:
    groups = sweep.groupby([_PLANT_FAMILY, "departments", _RATIO])
    columns = {_SHARE: groups[_SHARE].mean(), "mean loss": groups[LOSS].mean()}
    columns["worst loss"] = groups[LOSS].max()
    caption = (
        "The loss from choosing the floors first. The cost ratio is vertical over horizontal unit "
        "cost, and the vertical share is that of the optimum's cost."
    )
    formats = dict.fromkeys(columns, percent)
    return Table("two-stage-by-ratio", caption, pd.DataFrame(columns).reset_index(), formats)


def parts(data: StudyData, losses: pd.DataFrame, sweep: pd.DataFrame | None) -> list[Part | None]:
    if losses.empty:
        return []
    several = [loss_picture(losses, sweep), share_table(losses, sweep)] if len(losses) > 1 else []
    return [*several, _instance_table(losses), floor_choice_table(data)]


def loss_picture(losses: pd.DataFrame, sweep: pd.DataFrame | None) -> Picture | None:
    """The loss against the vertical share, in a look for each family of instances or plants."""
    if not losses[LOSS].any():
        return None
    shown, column = (losses, "family") if sweep is None else (sweep, _PLANT_FAMILY)
    figure, (ax,) = new_panels(height=3.8)
    top = max(1.08 * shown[LOSS].max(), 0.01)
    ax.set(xlim=(-0.01, 1.01), ylim=(-0.04 * top, top))
    ax.set(xlabel="vertical share of the optimum's cost", ylabel=LOSS)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(PercentFormatter(1.0))
    looks = looks_for(list(shown[column].unique()))
    for family, (colour, marker) in looks.items():
        rows = shown[shown[column] == family]
        if sweep is None:
            ax.plot(rows[_SHARE], rows[LOSS], marker, color=colour, alpha=0.7, markersize=5)
            continue
        for _, plant in rows.groupby(_PLANT):
            ax.plot(plant[_SHARE], plant[LOSS], color=colour, alpha=0.2, linewidth=0.8)
        means = rows.groupby(_RATIO)[[_SHARE, LOSS]].mean()
        ax.plot(means[_SHARE], means[LOSS], color=colour, marker=marker, linewidth=2.2, zorder=3)
    add_legend(figure, looks, looks, longest=60)
    marks = "Each faint line is one plant as its cost ratio rises, and the marks are means."
    caption = (
        f"{'Each mark is an instance.' if sweep is None else marks} The loss is how far the best "
        "layout of least vertical cost is above the optimum, with both proved. A method that keeps "
        "the least vertical cost cannot come closer."
    )
    return Picture("two-stage-loss", caption, figure)


def share_table(losses: pd.DataFrame, sweep: pd.DataFrame | None) -> Table:
    groups = {}
    if sweep is None:  # a band would hold a plant several times, and its interval be too narrow
        bands = pd.cut(losses[_SHARE], [0, *_BANDS.values()], right=False, labels=list(_BANDS))
        groups = {
            f"{_SHARE} {band!s}": group for band, group in losses.groupby(bands, observed=True)
        }
    is_confounded = len(groups) > 1 and losses["family"].nunique() > 1
    if losses["family"].nunique() > 1:
        groups |= {str(family): group for family, group in losses.groupby("family", sort=False)}
    rows = [
        {
            "group": name,
            "instances": len(group),
            f"mean {_SHARE}": group[_SHARE].mean(),
            "with a loss": (group[LOSS] > 0).sum(),
            **statistics.bootstrap_mean(group[LOSS].to_numpy()),
            "worst": group[LOSS].max(),
        }
        for name, group in groups.items()
    ]
    caption = (
        "The loss from two stages, in groups of instances. The vertical share is that of the "
        "optimum's cost. Low and high are the 95% bootstrap interval of the mean loss."
    )
    if is_confounded:
        caption += " The shares differ in instance family too, so the share may not be the cause."
    formats = dict.fromkeys([f"mean {_SHARE}", "mean", "low", "high", "worst"], percent)
    return Table("two-stage-by-share", caption, pd.DataFrame(rows), formats)


def _instance_table(losses: pd.DataFrame) -> Table:
    caption = (
        "The loss from two stages on each instance. It comes from choosing floors by vertical cost "
        "alone, even when both stages are solved exactly. A method's further loss is what its "
        "median run loses in addition. Both are shares of the optimum, and they add up to the "
        "gap. Other plants may lose more."
    )
    formats = {name: wording.cost if "optimum" in name else percent for name in losses.columns}
    return Table("two-stage", caption, losses, formats, folded=len(losses) > 12)


def floor_choice_table(data: StudyData) -> Table | None:
    """Each two-stage method's further loss, by the floors that it chose."""
    choices = pd.DataFrame(_floor_choices(data), columns=["method", "floors", "gap"])
    gaps = choices.groupby(["method", "floors"])["gap"]
    frame = pd.DataFrame({"runs": gaps.size(), "further loss": gaps.mean()})
    frame = frame.reset_index(names=["method", "its floors"])
    caption = (
        "What two-stage methods lose beyond the two-stage optimum, as a mean over runs, by the "
        "floors that they chose. Only on the best floors is all of that loss a failure to find "
        "the best orders."
    )
    if labels := data.labels_where(lambda result: result.floors_by == "mip"):
        caption += f" The MIP within {joined(labels)} does not search among tied floors."
    formats = {"further loss": percent}
    return Table("two-stage-floors", caption, frame, formats) if len(frame) else None


def _floor_choices(data: StudyData) -> Iterator[tuple[str, str, float]]:
    """For each run of a two-stage method: its label, the floors it chose, and its further loss."""
    for case, proof in _two_stage_proofs(data):
        assert proof.cost
        if not (runs := [run for run in case.runs if run.result.floors_by]):
            continue
        mirrored = is_mirrored(build_tables(data.store.read_instance(case.entry.digest)))
        best = _floors(proof)
        for method, _, result in runs:
            if result.layout is None or result.cost is None:
                continue
            further = statistics.further_loss(result.cost, proof.cost, case.reference)
            floors = _floors(result)
            is_best = not further or floors == best or (mirrored and floors == best[::-1])
            is_least = not statistics.gap(cost_between_floors(result), cost_between_floors(proof))
            kind = "the best" if is_best else "tied with the best"
            yield method.label, kind if is_least else "of higher vertical cost", further


def _floors(result: Result) -> list[set[str]]:
    return [set(names) for names in result.layout or ()]
