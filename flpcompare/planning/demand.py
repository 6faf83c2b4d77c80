"""What some layouts cost if the products have other volumes."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from flpcompare.formats import wording
from flpcompare.formats.files import PathLike
from flpcompare.formats.instance_file import InstanceLike
from flpcompare.formats.notebook import html_list, html_table
from flpcompare.importer.layouts import LayoutSource, read_layout_and_warn
from flpcompare.problem.errors import InputError, listing, suggest
from flpcompare.problem.evaluator import routing_of, score
from flpcompare.problem.instance import Instance
from flpcompare.problem.record import NonNegative, Record
from flpcompare.problem.schema import Name
from flpcompare.problem.tolerances import AGREEMENT

FORMAT = 1
_OWN = "present volumes"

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

    @property
    def findings(self) -> list[str]:
        sentences = list(self._ranking())
        if any(None in each.values() for each in self.costs.values()):
            sentences.append("Where a cost is missing, the elevators cannot carry the flows.")
        if self.unchanged:
            sentences.append(f"These products keep their volumes: {listing(self.unchanged)}.")
        return sentences

    def to_dict(self) -> dict[str, Any]:
        """What `evaluate --volumes --json` prints."""
        keys = {"instance": self.instance, "costs": self.costs, "unchanged": list(self.unchanged)}
        return {"format": FORMAT, **keys, "findings": self.findings}

    def _ranking(self) -> Iterator[str]:
        valid = {
            case: {k: v for k, v in own.items() if v is not None}
            for case, own in self.costs.items()
        }
        if len(self.costs[_OWN]) == 1 or not valid[_OWN]:
            return
        best = min(valid[_OWN], key=valid[_OWN].__getitem__)
        changes = []
        for case, own in filter(lambda each: each[1], valid.items()):
            rival = min(own, key=own.__getitem__)
            if best not in own:
                changes.append(
                    f"In the case {case!r}, it overloads the elevators, and {rival} is cheapest."
                )
            elif own[rival] < own[best] * (1 - AGREEMENT):
                less = wording.percent(1 - own[rival] / own[best])
                changes.append(f"In the case {case!r}, {rival} costs {less} less.")
        if changes:
            yield f"With the present volumes, {best} is cheapest. {' '.join(changes)}"
        else:
            yield f"Of these layouts, {best} is cheapest with the present volumes, and it stays so."

    def _repr_html_(self) -> str:
        return html_list(self.findings) + html_table(*costs_table(self))


def costs_table(answer: DemandCosts) -> tuple[list[str], list[list[str]]]:
    """A row for each layout, and a column for each case."""
    cells = {
        case: {k: wording.NONE if v is None else wording.cost(v) for k, v in own.items()}
        for case, own in answer.costs.items()
    }
    return ["layout", *cells], [
        [name, *(own[name] for own in cells.values())] for name in cells[_OWN]
    ]


def demand_costs(
    instance: InstanceLike, layouts: Mapping[str, LayoutSource | None], volumes: PathLike | Volumes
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

    Returns
    -------
    DemandCosts
    """
    given = {name: read_layout_and_warn(instance, each) for name, each in layouts.items()}
    if not given:
        raise InputError("layouts: there is none. Give at least one.")
    plant = next(iter(given.values())).instance
    if not (products := dict.fromkeys(each.product for each in plant.routes if each.product)):
        raise InputError(
            "volumes: the instance has no routes with the names of products. Import it from a "
            "routing sheet, or give each route a product."
        )
    if not isinstance(volumes, Mapping):
        from flpcompare.importer.tables.volumes import read_volumes  # openpyxl is slow to import

        volumes = read_volumes(volumes, products)
    cases = _Cases.from_dict({"volumes": volumes}).volumes
    if _OWN in cases:
        raise InputError(f"volumes: {_OWN!r} is the name of the instance's own. Rename that case.")
    for name in (name for own in cases.values() for name in own if name not in products):
        raise InputError(f"volumes: no route is for {name!r}. {suggest(name, products)}")
    costs: dict[str, dict[str, float | None]] = {}
    for case, own in {_OWN: dict[str, float](), **cases}.items():
        changed = _with_volumes(plant, own)
        costs[case] = {
            name: None
            if changed.building.has_capacities and routing_of(changed, each.positions) is None
            else score(changed, each.positions).total
            for name, each in given.items()
        }
    unchanged = (name for name in products if not any(name in own for own in cases.values()))
    return DemandCosts(plant.name, costs, tuple(unchanged))


def _with_volumes(instance: Instance, volumes: Mapping[str, float]) -> Instance:
    routes = []
    for route in instance.routes:
        own = [each.volume for each in instance.routes if each.product == route.product]
        share = route.volume / sum(own) if any(own) else 1 / len(own)
        volume = share * volumes[route.product] if route.product in volumes else route.volume
        routes.append(route.model_copy(update={"volume": volume}))
    return instance.model_copy(update={"routes": routes})
