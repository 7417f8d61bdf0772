"""symcop inside other people's threads, pools and clusters."""

import os
import socket
import time
from concurrent.futures import ThreadPoolExecutor

import mpmath
import pytest
from support import python

import symcop as sc
from symcop.study import cluster
from symcop.symbolic.deadline import deadline

IN_A_POOL = """
import multiprocessing, symcop as sc
def pvalue(workers):
    return sc.gof_test(sc.family("joe")(2.0).sample(80, 1), "joe", n_resamples=999, rng=1, workers=workers).pvalue
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.map(pvalue, [2]) == [pvalue(1)])
"""


def spin(limit, seconds):
    with deadline(limit):
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            try:
                sum(range(100))
            except Exception:  # as SymPy's own handlers would
                continue
    return "finished"


def test_a_deadline_stops_its_own_thread_only():
    with ThreadPoolExecutor(2) as pool:
        late, timely = pool.submit(spin, 0.05, 60), pool.submit(spin, 60, 0.2)
        assert isinstance(late.exception(), TimeoutError) and timely.result() == "finished"


def test_the_users_precision_is_left_alone():
    with mpmath.workdps(7):
        value = sc.family("clayton")(1.0).precise(50).cdf(["0.5", "0.5"])
        assert mpmath.mp.dps == 7
    with mpmath.workdps(60):
        assert abs(3 * value - 1) < 1e-48


@pytest.mark.skipif(os.name != "posix", reason="needs fork")
def test_workers_inside_a_pool():
    assert python(IN_A_POOL).strip() == "True"


def study(**options):
    return sc.power_study("joe", "joe", "sn", n=30, tau=0.3, datasets=20, rng=1, **options)


def test_an_address_with_no_scheduler_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_TIMEOUT", 0.5)
    with socket.socket() as deaf, pytest.raises(ValueError, match="no Dask scheduler answers"):
        deaf.bind(("127.0.0.1", 0))
        study(client=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")


def test_a_cluster_with_no_workers_is_named():
    from distributed import Client

    with (
        Client(n_workers=0, processes=False, dashboard_address=None) as client,
        pytest.raises(ValueError, match="no workers"),
    ):
        study(client=client, worker_timeout=0.5)
