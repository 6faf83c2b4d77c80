"""The methods `mip` and `mip-plain`, and those that name a formulation."""

from functools import partial

from flpcompare.methods.first_layout import feasible_floors
from flpcompare.mip.families import formulation_for
from flpcompare.mip.model import Formulation, Wanted
from flpcompare.mip.options import DIALECTS, MipOptions, SolverOptions
from flpcompare.mip.solver import check_size, solve_formulation
from flpcompare.search.run import Run, UnsupportedError
from flpcompare.search.tables import Ints


def solve_mip(run: Run, options: MipOptions, name: str | None = None) -> None:
    """Solve the formulation of this name, or by default the one that suits the instance."""
    formulation = formulation_for(run.instance, Wanted(name, options.mirror, is_rough=True))
    if begin_mip(run, formulation, options.solver) is not None:
        solve_formulation(run, options, formulation)


solve_compact = partial(solve_mip, name="compact")
solve_pairwise = partial(solve_mip, name="pairwise")
solve_love_wong = partial(solve_mip, name="love-wong")


def solve_plain_mip(run: Run, options: SolverOptions) -> None:
    """The solver gets the model alone: no first layout, no bound and no strengthening."""
    solve_mip(
        run, MipOptions.from_dict(dict.fromkeys(MipOptions.model_fields, False) | options.to_dict())
    )


def begin_mip(run: Run, formulation: Formulation, solver: str) -> Ints | None:
    """Choose the run's solver, and check the model's size. Returns floors that fit, if in time."""
    run.details.update(formulation=formulation.name, threads=run.budget.threads, solver=solver)
    if run.budget.iterations and solver in DIALECTS and not DIALECTS[solver].nodes:
        raise UnsupportedError(
            f"{DIALECTS[solver].title} has no limit on nodes. Give only a time limit."
        )
    check_size(run.tables, formulation)
    return feasible_floors(run)
