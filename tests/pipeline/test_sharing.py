"""Work that is shared between callers, and between cores."""

import threading
import weakref
from contextvars import ContextVar

import numpy as np
import polars as pl
import pytest

from fibreplan import machine
from fibreplan.sharing import begin, once_for_each, side_by_side
from fibreplan.verification.calendar import sums_by


class Thing:
    pass


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(machine, "cores", lambda: 2)


def test_a_result_is_kept_for_its_own_arguments_and_goes_with_the_first():
    made, one, other, extra = once_for_each(lambda *_: Thing()), Thing(), Thing(), Thing()
    assert made(one, "a" * 3, extra) is made(one, "".join("aaa"), extra)
    assert len({made(one), made(other), made(one, 1), made(one, None), made(one, extra), made(one, Thing())}) == 6
    result = weakref.ref(made(one))
    del one
    assert result() is None


@pytest.mark.parametrize(("fails_at_first", "calls"), [(False, 1), (True, 2)])
def test_work_that_was_begun_is_waited_for_and_tried_again_if_it_failed(fails_at_first, calls):
    started, threads, thing = threading.Event(), [], Thing()

    @once_for_each
    def work(_):
        threads.append(threading.current_thread())
        started.set()
        if fails_at_first and len(threads) == 1:
            raise MemoryError
        return "done"

    begin(work, thing)
    assert started.wait(60)
    assert (work(thing), len(threads)) == ("done", calls)
    assert threads[0] is not threading.current_thread()


def test_jobs_run_at_once_in_the_callers_context_and_answer_in_their_order():
    both, setting = threading.Barrier(2, timeout=60), ContextVar("setting")
    setting.set("ours")

    def job(name):
        both.wait()
        return name, setting.get()

    assert side_by_side([lambda: job(1), lambda: job(2)]) == [(1, "ours"), (2, "ours")]
    with pytest.raises(ZeroDivisionError):
        side_by_side([lambda: 1, lambda: 1 / 0])


def test_a_groups_sum_does_not_depend_on_how_its_rows_are_shared_out():
    random = np.random.default_rng(0)
    rows = pl.DataFrame({"year": random.integers(0, 3, 300_000), "amount": random.lognormal(8, 3, 300_000)})
    pieces = pl.concat(rows.iter_slices(7_001), rechunk=False)
    sums = sums_by(rows, ["year"])
    assert sums.equals(sums_by(pieces, ["year"]))
    assert sums.sort("year")["amount"].to_list() == pytest.approx(np.bincount(rows["year"], rows["amount"]), rel=1e-11)
