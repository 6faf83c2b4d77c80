import os
import time

import psutil
import pytest

from flpcompare.mip import jobs
from flpcompare.runtime.processes import Worker, WorkerError, WorkerStoppedError


def send_then_hang(send):
    send(os.getpid())
    time.sleep(600)


def test_a_child_that_overruns_is_ended_and_what_it_sent_is_kept():
    worker, heard = Worker(), []
    worker.call(jobs.ready)
    with pytest.raises(WorkerStoppedError):
        worker.call(send_then_hang, on_message=heard.append, should_stop=lambda: bool(heard))
    assert not psutil.pid_exists(heard[0])


def die(send):
    os._exit(7)


def test_a_child_that_dies_says_how():
    with pytest.raises(WorkerError, match="status 7"):
        Worker().call(die)
