"""The commands `instances` and `methods`."""

import flpcompare
from flpcompare.cli import parameters as shared
from flpcompare.cli.terminal import say_json, say_table


def instances(as_json: shared.AsJson = False) -> None:
    """List the bundled instances."""
    rows = [
        {
            "name": name,
            "departments": len(instance.departments),
            "floors": len(instance.floors),
            "flows": len(instance.priced_flows),
            "elevators": len(instance.building.elevators),
            "metric": instance.costs.metric,
            "description": instance.description,
        }
        for name in flpcompare.list_instances()
        for instance in [flpcompare.load(name)]
    ]
    _say_rows(rows, as_json)


def methods(as_json: shared.AsJson = False) -> None:
    """List the methods."""
    listed = flpcompare.list_methods().items()
    _say_rows([{"name": name, "description": summary} for name, summary in listed], as_json)


def _say_rows(rows: list[dict[str, object]], as_json: bool) -> None:
    if as_json:
        say_json(rows)
    else:
        say_table(list(rows[0]), (list(row.values()) for row in rows))
