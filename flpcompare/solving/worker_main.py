"""The child's side of a Worker."""

import faulthandler
import os
import pickle
import queue
import sys
import threading
from typing import IO, Any

_BACKSTOP_SECONDS = 5
_LONGEST_TIMER_SECONDS = 2_000_000  # Windows counts a timer's milliseconds in 32 bits


def serve() -> None:
    """Answer calls until the parent closes the pipe or dies."""
    # The pipes move off the standard streams, so that what a solver prints cannot corrupt them.
    inward, outward = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(inward, requests), daemon=True).start()

    def post(kind: str, content: object) -> None:
        try:
            outward.write(pickle.dumps((kind, content)))
            outward.flush()
        except BrokenPipeError:
            os._exit(1)

    while True:
        function, arguments, seconds = requests.get()
        if seconds < _LONGEST_TIMER_SECONDS:
            # This watchdog needs no interpreter lock, so it ends even an orphan stuck in C code.
            faulthandler.dump_traceback_later(max(seconds, 0) + _BACKSTOP_SECONDS, exit=True)
        try:
            post("returned", function(lambda message: post("sent", message), *arguments))
        except Exception as error:
            post("raised", f"{type(error).__name__}: {error}")
        faulthandler.cancel_dump_traceback_later()
        sys.stdout.flush()


def _listen(inward: IO[bytes], requests: queue.SimpleQueue[Any]) -> None:
    try:
        while True:
            requests.put(pickle.load(inward))
    except EOFError:
        pass
    except Exception as error:
        print(f"flpcompare: a worker could not read its task: {error}", file=sys.stderr)
    os._exit(1)
