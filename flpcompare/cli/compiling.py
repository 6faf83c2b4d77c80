"""The command `compile`."""

import flpcompare
from flpcompare.cli.terminal import say


def compile_all() -> None:
    """Compile every method now, on all cores, so that no later run has to."""
    flpcompare.compile_all()
    say("Every method is compiled.")
