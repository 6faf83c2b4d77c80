import random
import time

import flpcompare


def search(instance, budget, seed, options):
    """The best of many random layouts along the curves."""
    draw, began = random.Random(seed), time.perf_counter()
    best, best_cost = None, float("inf")
    for _ in range(budget.iterations or 10**9):
        if budget.time_limit and time.perf_counter() - began > budget.time_limit:
            break
        layout = [[] for _ in instance.floors]
        for name in draw.sample(list(instance.cells), len(instance.cells)):
            draw.choice(layout).append(name)
        try:
            cost = flpcompare.evaluate(instance, layout).cost
        except flpcompare.InputError:  # a floor is too full, or a pin is not respected
            continue
        if cost < best_cost:
            best, best_cost = layout, cost
    return best
