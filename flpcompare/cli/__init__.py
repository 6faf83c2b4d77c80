"""The command line: a thin shell over the public functions.

Commands reach those through the `flpcompare` package, which imports each on first use.
"""

import atexit
import gc
import logging
import os
import sys
from collections.abc import Callable
from typing import Annotated

import typer

import flpcompare
from flpcompare.cli import comparing, importing, planning, solving, utilities
from flpcompare.cli.terminal import NoticeHandler, guarded

app = typer.Typer(
    help="Exact methods beside simulated annealing, for multi-floor facility layout.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
_COMMANDS: dict[str, Callable[..., None]] = {
    "solve": solving.solve,
    "evaluate": planning.evaluate,
    "relayout": planning.relayout,
    "elevators": planning.elevators,
    "adjacency": planning.adjacency,
    "validate": comparing.validate,
    "compare": comparing.compare,
    "scale": comparing.scale,
    "report": comparing.report,
    "generate": utilities.generate,
    "import": importing.import_files,
    "export": utilities.export,
    "compile": utilities.compile_all,
    "instances": utilities.instances,
    "methods": utilities.methods,
}
for _name, _command in _COMMANDS.items():
    app.command(_name)(guarded(_command))


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"flpcompare {flpcompare.__version__}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    log = logging.getLogger("flpcompare")
    log.handlers, log.propagate = [NoticeHandler()], False
    log.setLevel(logging.INFO)
    # So that `--method my_module:search` finds my_module.py. It comes last, and shadows nothing.
    if os.curdir not in sys.path:
        sys.path.append(os.curdir)


def main() -> None:
    # The libraries make many objects that last. Looking for garbage among them would take a
    # sixth of a short command's time, while they are imported and again at the end.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # Our matrices are small. More threads would only spin, and take cores from other work.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        # A name that the terminal cannot show is no reason to fail.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    app(prog_name="flpcompare")
