import random

import numpy as np
import pytest

import flpcompare
from flpcompare.reporting.questions.caveats import alerts
from flpcompare.reporting.questions.differences import contests, paired_table
from flpcompare.reporting.questions.parameters import ParameterStudy, parameter_studies
from flpcompare.reporting.questions.quality import gaps_table
from flpcompare.study.definition import Study
from flpcompare.study.experiment import expand_study
from tests.support.studies import facts, has, made_up, outcome, said

TWELVE = {"name": "sa", "options": {"cycles": [5, 20, 50], "tries": [1, 2, 3, 4]}}


def twelve_settings(folder, loss, instances=6):
    def run(task):
        noise = random.Random(f"{task}").uniform(0, 0.5)
        return outcome(100 + loss(**task.method.levels) + noise)

    grid = {"departments": 4, "seeds": instances}
    return made_up(folder, run, instances=[grid], methods=[TWELVE], seeds=2)


def test_a_planted_effect_is_found_and_no_other(tmp_path):
    data = twelve_settings(tmp_path, lambda cycles, tries: 2.0 * (cycles == 5))
    (study,) = parameter_studies(data)
    shown = [effect for effect in study.effects if effect.is_shown]
    assert [(effect.factor, effect.level) for effect in shown] == [
        ("cycles", "20"),
        ("cycles", "50"),
    ]
    assert all(effect.low < -2 / 102 < effect.high for effect in shown)
    assert "lowers the mean primal gap by" in said(data)
    assert "no effect of tries" in said(data)
    page = flpcompare.report(tmp_path).path.with_stem("appendix").read_text()
    assert "![effects-1]" in (tmp_path / "report.md").read_text().split("\n\n")[3]
    assert "Parameter study 1" in page
    assert (tmp_path / "figures/effects-1.png").is_file()


def test_one_setting_that_wins_on_all_six_instances_is_recommended(tmp_path):
    data = twelve_settings(tmp_path, lambda cycles, tries: 1.0 * ((cycles, tries) != (20, 3)))
    assert has(facts(data, "setting"), best="sa (cycles=20, tries=3)", rivals=[], blocks=6)


def test_among_identical_settings_nothing_is_found(tmp_path):
    text = said(twelve_settings(tmp_path, lambda **_: 0))
    assert "The data cannot choose among the 12 settings of sa" in text
    assert ("no effect of cycles" in text, "no effect of tries" in text) == (True, True)


def test_noise_alone_seldom_decides_or_shows_an_effect(tmp_path):
    study = Study.from_dict({"instances": ["n06a"], "methods": [TWELVE]})
    settings, random = expand_study(study, tmp_path).methods, np.random.default_rng(0)
    studies = [ParameterStudy("sa", settings, random.random((6, 12)), "") for _ in range(200)]
    assert sum(study.is_decided for study in studies) <= 16  # 10 are expected at 5%
    assert sum(any(effect.is_shown for effect in study.effects) for study in studies) <= 16


def test_tests_that_could_not_have_reached_significance_say_so(tmp_path):
    data = made_up(
        tmp_path,
        lambda task: outcome(100 + task.method.options["cycles"]),
        instances=[{"departments": 4, "seeds": 5}],
        methods=[{"name": "sa", "options": {"cycles": [5, 9]}}],
    )
    assert has(facts(data, "setting"), best=None, needed=6, blocks=5)
    assert list(paired_table(contests(data)).frame["differ at 5%"]) == ["too few plants"]


@pytest.mark.parametrize(("slow", "is_said"), [(10_000, True), (10_001, False)])
def test_a_hundredfold_difference_in_speed_is_a_finding(tmp_path, slow, is_said):
    counts = {"sa": 1_000_000, "ga": slow}
    data = made_up(
        tmp_path,
        lambda task: outcome(100, work={"evaluations": counts[task.method.label]}),
        instances=["n06a"],
        methods=list(counts),
    )
    assert facts(data, "speed") == [{"method": "ga", "fastest": "sa", "ratio": 100}] * is_said
    assert "ga, with local search" in gaps_table(data, proved=False).caption


def test_a_heuristic_that_took_more_evaluations_than_it_was_given_is_flagged(tmp_path):
    data = made_up(
        tmp_path,
        lambda task: outcome(
            100, found=[(0.1, "orders", 120 - n) for n in range(21)], work={"evaluations": 500}
        ),
        instances=["n06a"],
        methods=["sa"],
        iterations=100,
    )
    assert "was given 100 evaluations, and made up to 500" in alerts(data)[0]
    assert set(data.runs["cost"]) == {111}  # that of the tenth point, at 100 evaluations


@pytest.mark.parametrize(
    ("method", "settings"),
    [
        ({"name": "sa", "options": {"cycles": [5]}}, [5]),
        ({"name": "sa", "factors": {"cycles": [5, 6]}}, [5, 6]),
        ({"name": "math:hypot", "options": {"cycles": [5, 6]}}, [[5, 6]]),
        ({"name": "math:hypot", "factors": {"cycles": [5, 6]}}, [5, 6]),
    ],
)
def test_a_list_is_a_factor_except_among_the_options_of_a_users_heuristic(
    tmp_path, method, settings
):
    study = Study.from_dict({"instances": ["n06a"], "methods": [method]})
    assert [
        setting.options["cycles"] for setting in expand_study(study, tmp_path).methods
    ] == settings


@pytest.mark.parametrize(
    ("levels", "words"), [([], "empty"), ([5, 5], "repeats"), (list(range(1, 300)), "settings")]
)
def test_a_list_of_levels_that_makes_no_study_is_refused(tmp_path, levels, words):
    with pytest.raises(flpcompare.InputError, match=words):
        flpcompare.compare("n06a", ["sa"], options={"sa": {"cycles": levels}}, out=tmp_path)
