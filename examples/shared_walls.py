"""Plots handling cost against the ratings that are met, as their share of the cost rises.

From the top of a clone: python examples/shared_walls.py
"""

from matplotlib.figure import Figure

import flpcompare

SHARES = (0, 0.05, 0.1, 0.2, 0.4, 0.8)


def trade_off(share, iterations):
    """The ratings that the best layout found meets, how many there are, and its handling cost."""
    plant, _ = flpcompare.import_plant(
        "examples/flows.csv",
        "examples/areas.csv",
        closeness="examples/ratings.csv",
        floors=1,
        wall_share=share,
    )
    result = flpcompare.solve(plant, iterations=iterations)
    pairs = flpcompare.evaluate(plant, result).closeness
    return sum(each.share_a_wall for each in pairs), len(pairs), result.cost - result.penalty_cost


def main(path="shared-walls.png", iterations=1_500_000):
    shares_at = {}
    for share in SHARES:
        met, rated, handling = trade_off(share, iterations)
        print(f"share {share:.0%}: {met} of {rated} ratings met, handling cost {handling:.0f}")
        shares_at.setdefault((met, round(handling)), []).append(f"{share:.0%}")
    ax = Figure(layout="constrained").add_subplot()
    ax.scatter(*zip(*shares_at, strict=True))
    for point, shares in shares_at.items():
        ax.annotate("\n".join(shares), point, (0, 6), textcoords="offset points", ha="center")
    ax.set(xlabel=f"rated pairs that share a wall, of {rated}", ylabel="handling cost")
    ax.set_title("The best layout found for each value of --wall-share")
    ax.margins(0.15)
    ax.locator_params(axis="x", integer=True)
    ax.figure.savefig(path)


if __name__ == "__main__":
    main()
