"""The methods `mip`, `mip-plain`, `mip-compact` and `mip-pairwise`."""

from flpcompare.methods.first_layout import feasible_floors
from flpcompare.mip import highs
from flpcompare.mip.formulations import Formulation
from flpcompare.mip.options import MipOptions
from flpcompare.mip.solver import check_supported, choose_formulation, solve_formulation
from flpcompare.solving.result import Options
from flpcompare.solving.run import Run
from flpcompare.solving.tables import Ints


def solve_mip(run: Run, options: MipOptions, formulation: Formulation | None = None) -> None:
    """Solve the given formulation, or by default the one that suits the instance."""
    formulation = formulation or choose_formulation(run.instance)
    if begin_mip(run, formulation) is not None:
        solve_formulation(run, options, formulation)


def solve_plain_mip(run: Run, _: Options) -> None:
    """HiGHS gets the model alone: no first layout, no bound and no strengthening."""
    solve_mip(run, MipOptions.from_dict(dict.fromkeys(MipOptions.model_fields, False)))


def begin_mip(run: Run, formulation: Formulation) -> Ints | None:
    """Check that the formulation applies. Returns floors that fit, unless time runs out."""
    run.details.update(formulation=formulation, threads=highs.THREADS)
    check_supported(run.instance, run.tables, formulation)
    return feasible_floors(run)
