"""What some layouts cost if the products have other volumes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from flpcompare.formats import wording
from flpcompare.formats.files import PathLike
from flpcompare.formats.instance_file import InstanceLike
from flpcompare.importer.layouts import LayoutSource, read_layout_and_warn
from flpcompare.planning.answers import Tables, html_of, json_of
from flpcompare.problem.errors import InputError, listing, suggest
from flpcompare.problem.evaluator import Score, routing_of, score
from flpcompare.problem.instance import Instance
from flpcompare.problem.layout import Positions
from flpcompare.problem.record import NonNegative, Record
from flpcompare.problem.schema import Name
from flpcompare.problem.tolerances import AGREEMENT

_PRESENT = "present volumes"

Volumes = Mapping[str, Mapping[str, float]]


class _Cases(Record):
    volumes: dict[Name, dict[Name, NonNegative]]


@dataclass(frozen=True)
class DemandCosts:
    """The cost of each layout in each case of demand. `findings` gives the answer in sentences.

    Attributes
    ----------
    instance
        The instance's name.
    costs
        By case, and then by layout. The first case has the instance's own volumes. A cost is None
        where the elevators cannot carry the flows.
    unchanged
        The products for which no case gives a volume.
    """

    instance: str
    costs: dict[str, dict[str, float | None]]
    unchanged: tuple[str, ...]
    _is_all_handling: bool = field(default=True, repr=False)

    @property
    def findings(self) -> list[str]:
        sentences = list(self._ranking())
        if any(None in costs.values() for costs in self.costs.values()):
            sentences.append("Where a cost is missing, the elevators cannot carry the flows.")
        if not self._is_all_handling:
            sentences.append(
                "The costs include closeness ratings or penalties, which are not money."
            )
        return sentences + unchanged_note(self.unchanged)

    def to_dict(self) -> dict[str, Any]:
        """What `evaluate --volumes --json` prints."""
        return json_of(self, findings=self.findings)

    def tables(self) -> Tables:
        """A row for each layout, and a column for each case."""
        rows = {name: [name] for name in self.costs[_PRESENT]}
        for costs in self.costs.values():
            for name, cost in costs.items():
                rows[name].append(wording.NONE if cost is None else wording.cost(cost))
        return {"": (["layout", *self.costs], list(rows.values()))}

    def _ranking(self) -> Iterator[str]:
        carried = {
            case: {name: cost for name, cost in costs.items() if cost is not None}
            for case, costs in self.costs.items()
        }
        if len(self.costs[_PRESENT]) == 1 or not (present := carried[_PRESENT]):
            return
        best, changes = min(present, key=present.__getitem__), []
        for case, costs in carried.items():
            if (rival := min(costs, key=costs.__getitem__, default=None)) is None:
                changes.append(f"In the case {case!r}, every layout overloads the elevators.")
            elif best not in costs:
                changes.append(
                    f"In the case {case!r}, {best} overloads the elevators, and {rival} is "
                    "cheapest."
                )
            elif costs[rival] < costs[best] * (1 - AGREEMENT):
                less = wording.percent(1 - costs[rival] / costs[best])
                changes.append(f"In the case {case!r}, {rival} costs {less} less.")
        if changes:
            yield f"With the present volumes, {best} is cheapest. {' '.join(changes)}"
        else:
            yield f"Of these layouts, {best} is cheapest with the present volumes, and it stays so."

    def _repr_html_(self) -> str:
        return html_of("The costs under other volumes", self.findings, self.tables())


def demand_costs(
    instance: InstanceLike,
    layouts: Mapping[str, LayoutSource | None],
    volumes: PathLike | Volumes,
    *,
    volumes_sheet: str | None = None,
) -> DemandCosts:
    """Cost some layouts under other volumes of the products, to see whether the best stays so.

    Parameters
    ----------
    instance
        An Instance, a path, or the name of a bundled instance. Its routes must name their products.
    layouts
        By a name of your choice, anything that `evaluate` takes. None is today's layout.
    volumes
        A sheet with a column of products and a column for each case; or by the name of each case,
        the volumes of some products. A product with several routes keeps their proportions.
    volumes_sheet
        The name of that sheet, if the workbook has several with volumes.
    """
    given = {name: read_layout_and_warn(instance, layout) for name, layout in layouts.items()}
    if not given:
        raise InputError("layouts: there is none. Give at least one.")
    plant = next(iter(given.values())).instance
    cases, unchanged = demand_cases(plant, volumes, volumes_sheet)
    costs: dict[str, dict[str, float | None]] = {}
    for case, varied in {_PRESENT: plant, **cases}.items():
        scores = {
            name: score_if_carried(varied, layout.positions) for name, layout in given.items()
        }
        costs[case] = {name: parts.total if parts else None for name, parts in scores.items()}
    present = [score(plant, layout.positions) for layout in given.values()]
    is_all_handling = all(parts.total == parts.handling for parts in present)
    return DemandCosts(plant.name, costs, unchanged, is_all_handling)


def demand_cases(
    plant: Instance, volumes: PathLike | Volumes | None, sheet: str | None
) -> tuple[dict[str, Instance], tuple[str, ...]]:
    """The plant with the volumes of each case, and the products for which no case has a volume."""
    if sheet is not None and (volumes is None or isinstance(volumes, Mapping)):
        raise InputError("--volumes-sheet names a sheet of a workbook. Give that with --volumes.")
    if volumes is None:
        return {}, ()
    if not (products := dict.fromkeys(route.product for route in plant.routes if route.product)):
        raise InputError(
            "volumes: the instance has no routes with the names of products. Import it from a "
            "routing sheet, or give each route a product."
        )
    if not isinstance(volumes, Mapping):
        from flpcompare.importer.tables.volumes import read_volumes  # openpyxl is slow to import

        volumes = read_volumes(volumes, products, sheet)
    cases = _Cases.from_dict({"volumes": volumes}).volumes
    if _PRESENT in cases:
        raise InputError(
            f"volumes: {_PRESENT!r} is the name of the instance's own. Rename that case."
        )
    changed = [name for case in cases.values() for name in case]
    for name in changed:
        if name not in products:
            raise InputError(f"volumes: no route is for {name!r}. {suggest(name, products)}")
    varied = {name: _with_volumes(plant, case) for name, case in cases.items()}
    return varied, tuple(name for name in products if name not in changed)


def unchanged_note(products: Sequence[str]) -> list[str]:
    return [f"These products keep their volumes: {listing(products)}."] if products else []


def score_if_carried(instance: Instance, positions: Positions) -> Score | None:
    """None if the elevators cannot carry the flows."""
    if instance.building.has_capacities and routing_of(instance, positions) is None:
        return None
    return score(instance, positions)


def _with_volumes(instance: Instance, volumes: Mapping[str, float]) -> Instance:
    routes = []
    for route in instance.routes:
        present = [other.volume for other in instance.routes if other.product == route.product]
        share = route.volume / sum(present) if any(present) else 1 / len(present)
        volume = share * volumes[route.product] if route.product in volumes else route.volume
        routes.append(route.model_copy(update={"volume": volume}))
    return instance.model_copy(update={"routes": routes})
