import gc
import multiprocessing
import os
import struct
import time
from multiprocessing.connection import Connection

import pytest

from extract.base.errors import InputError
from station.process_pool import in_processes


def act(item):
    what, marker = item
    if what == "refuse":
        raise InputError("no")
    if what == "linger":
        time.sleep(600)
    if what == "die" or (what == "die in mid-reply" and not marker.exists()):
        marker.touch()
        pipe = next(thing for thing in gc.get_objects() if isinstance(thing, Connection))
        os.write(pipe.fileno(), struct.pack("!i", 1000) + b"half")
        os._exit(1)
    return what


@pytest.mark.skipif(os.name == "nt", reason="writes to a pipe's descriptor")
def test_a_worker_that_dies_in_the_middle_of_its_reply_costs_no_other_item(tmp_path):
    items = [(what, tmp_path / what) for what in ("die in mid-reply", "die", "a", "b", "c")]
    outcomes = {what: outcome for (what, _), outcome in in_processes(act, items, 2)}
    assert outcomes == {what: what for what, _ in items} | {"die": None}


def test_an_error_comes_through_and_ends_the_workers():
    before = set(multiprocessing.active_children())
    with pytest.raises(InputError, match="no"):
        list(in_processes(act, [("linger", None), ("refuse", None)], 2))
    assert set(multiprocessing.active_children()) <= before
