from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.sampling.rnd import PermutationRandomSampling
from pymoo.optimize import minimize
from pymoo.termination.max_time import TimeBasedTermination

import flpcompare


def search(instance, budget, seed, options):
    """pymoo's genetic algorithm for permutations."""
    scorer = flpcompare.scorer(instance)

    class Layouts(Problem):
        def _evaluate(self, rows, out):
            out["F"] = scorer.costs(rows)

    ga = GA(
        sampling=PermutationRandomSampling(),
        crossover=OrderCrossover(),
        mutation=InversionMutation(),
    )
    end = ("n_eval", n) if (n := budget.iterations) else TimeBasedTermination(budget.time_limit)
    best = minimize(Layouts(n_var=scorer.length, xl=0, xu=scorer.length - 1), ga, end, seed=seed)
    return scorer.layout(best.opt[0].X)
