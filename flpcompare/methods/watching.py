"""Counting and tracing what a heuristic of the user's own evaluates during its run."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from flpcompare.problem.instance import Instance
from flpcompare.solving.run import Run


class Watch:
    """A run in progress, with the copy of its instance that the heuristic was given."""

    def __init__(self, run: Run, instance: Instance) -> None:
        self.run: Run | None = run  # None once it has ended
        self._verdicts = {id(instance): (instance, True)}

    def run_on(self, instance: Instance) -> Run | None:
        """The run, if it is on this instance. A heuristic may also evaluate others."""
        if self.run and id(instance) not in self._verdicts:
            if len(self._verdicts) > 100:
                self._verdicts.popitem()
            self._verdicts[id(instance)] = (
                instance,
                instance.to_dict() == self.run.instance.to_dict(),
            )
        return self.run if self.run and self._verdicts[id(instance)][1] else None


current_watch: ContextVar[Watch | None] = ContextVar("current_watch", default=None)


@contextmanager
def watching(run: Run, instance: Instance) -> Iterator[None]:
    """Within this, the scorer and `evaluate` report to the run."""
    token = current_watch.set(watch := Watch(run, instance))
    try:
        yield
    finally:
        watch.run = None
        current_watch.reset(token)


def watched_run(instance: Instance) -> Run | None:
    """The run of the user's heuristic on this instance, if one is in progress."""
    return watch.run_on(instance) if (watch := current_watch.get()) else None
