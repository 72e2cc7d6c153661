"""Work that shares a second thread."""

import threading
from functools import partial

import pytest

from bayes_sr import progress
from bayes_sr.progress import side_by_side


def test_two_tasks_run_at_once():
    meeting = threading.Barrier(2, timeout=30)
    assert sorted(side_by_side([meeting.wait, meeting.wait])) == [0, 1]


def test_nested_tasks_each_run_once_and_keep_their_order():
    ran = []

    def leaf(i, j):
        ran.append((i, j))
        return i, j

    def branch(i):
        return side_by_side([partial(leaf, i, j) for j in range(5)])

    expected = [[(i, j) for j in range(5)] for i in range(20)]
    assert side_by_side([partial(branch, i) for i in range(20)]) == expected
    assert sorted(ran) == [pair for row in expected for pair in row]


def test_the_second_thread_can_be_interrupted_and_its_error_reaches_the_caller():
    meeting = threading.Barrier(2, timeout=30)

    def interrupt():
        raise InterruptedError

    token = progress.interrupter.set(interrupt)
    try:
        with pytest.raises(InterruptedError):
            side_by_side([meeting.wait, lambda: (meeting.wait(), progress.may_stop())])
    finally:
        progress.interrupter.reset(token)
