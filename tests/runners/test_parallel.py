import os
from functools import partial

from runners import parallel


def test_a_little_work_starts_no_process():
    calls = dict.fromkeys("abc", os.getpid)
    assert parallel.call_all(calls, 2, "calls", head_start=60) == [os.getpid()] * 3


def test_other_processes_take_over_after_the_head_start_and_the_order_holds(monkeypatch):
    monkeypatch.setattr(parallel, "monotonic", iter(range(9)).__next__)  # a second at each look
    calls = {"first": os.getpid, "second": os.getpid, "third": partial(pow, 2, 5)}
    first, second, third = parallel.call_all(calls, 2, "calls", head_start=1.5)
    assert first == os.getpid() != second and third == 32
