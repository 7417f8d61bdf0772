import csv
import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time

import pytest
from support import FROZEN, within_noise

import symcop as sc
from symcop.cli import main
from symcop.study.plan import read_plan

PLAN = FROZEN / "plan-1.toml"
LONGER = {**read_plan(PLAN), "datasets": 2000}


@pytest.fixture(scope="module")
def uninterrupted():
    return sc.power_study(**LONGER, workers=1)


def finished(path):
    return len(json.loads(path.read_text())["done"]) if path.exists() else 0


def wait_for_progress(path):
    deadline = time.monotonic() + 90
    while not finished(path):
        assert time.monotonic() < deadline
        time.sleep(0.005)


def test_level_power_and_workers(uninterrupted):
    [level] = uninterrupted.select(weight=0)
    [power] = uninterrupted.select(weight=1)
    assert within_noise(level.rate, 0.05, 1000)
    assert 0.5 < power.low < power.rate < power.high
    assert "Warp-speed" in str(uninterrupted)
    assert sc.power_study(**LONGER, workers=2) == uninterrupted


@pytest.mark.slow
def test_the_full_loop_agrees_with_warp_speed(uninterrupted):
    full = sc.power_study(**{**LONGER, "datasets": 100, "design": "full", "n_resamples": 39}, workers=1)
    assert all(within_noise(a.rate, b.rate, 100) for a, b in zip(full.rows, uninterrupted.rows))


@pytest.mark.slow
def test_a_killed_study_carries_on(tmp_path, uninterrupted):
    path = tmp_path / "plan-1.checkpoint.json"
    with subprocess.Popen(
        [sys.executable, "-m", "symcop", "study", PLAN, "--datasets", "2000", "--workers", "1"], cwd=tmp_path
    ) as process:
        wait_for_progress(path)
        process.kill()
    partial = finished(path)
    assert sc.power_study(**LONGER, workers=1, checkpoint=path) == uninterrupted and partial < finished(path)


@pytest.mark.slow
def test_a_lost_dask_worker_changes_nothing(tmp_path, uninterrupted):
    from distributed import Client, LocalCluster

    path = tmp_path / "c.json"
    at_loss = []
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster,
        Client(cluster) as client,
    ):
        client.wait_for_workers(2)

        def lose_one():
            wait_for_progress(path)
            os.kill(cluster.workers[0].pid, signal.SIGKILL)
            at_loss.append(finished(path))

        thread = threading.Thread(target=lose_one)
        thread.start()
        assert sc.power_study(**LONGER, client=cluster.scheduler_address, checkpoint=path) == uninterrupted
        thread.join()
    assert at_loss[0] < finished(path)


def test_the_frozen_checkpoint_opens_and_others_are_refused(tmp_path):
    path = shutil.copy(FROZEN / "checkpoint-1.json", tmp_path / "c.json")
    assert sc.power_study(**read_plan(PLAN), workers=1, checkpoint=path).rows[0].datasets == 40
    for change, message in (({"n": 61}, "another plan"), ({"rng": 2}, "seed 1")):
        with pytest.raises(ValueError, match=message):
            sc.power_study(**read_plan(PLAN) | change, checkpoint=path)
    assert path.read_bytes() == (FROZEN / "checkpoint-1.json").read_bytes()


def test_the_command_writes_a_table_and_curves(tmp_path):
    table = tmp_path / "a.csv"
    plot = tmp_path / "a.svg"
    assert main(["study", str(PLAN), "--workers=1", "--checkpoint=none", f"--csv={table}", f"--plot={plot}"]) == 0
    written = [float(line["rate"]) for line in csv.DictReader(table.read_text().splitlines())]
    assert written == [row.rate for row in sc.power_study(**read_plan(PLAN), workers=1).rows]
    assert "weight" in plot.read_text()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"truths": "amh", "tau": 0.6}, "amh has tau from"),
        ({"tau": None}, "needs a tau"),
        ({"tests": "lgc", "dim": 3}, "applies to no null"),
        ({"tests": "panchenko(bandwidth=-1)"}, "positive"),
        ({"tests": "sn(bootstrap=multiplier)"}, "the multiplier bootstrap cannot run at warp speed"),
        ({"n": "many"}, "whole number"),
        ({"datasets": 5}, "no p-value can reach"),
        ({"truths": {"mix": ["gumbel"]}}, "write a mixture"),
    ],
)
def test_mistakes_are_reported_before_any_work(tmp_path, change, message):
    with pytest.raises(ValueError, match=message):
        sc.power_study(**read_plan(PLAN) | change, checkpoint=tmp_path / "c.json")
    assert not list(tmp_path.iterdir())


def test_two_statistics_of_one_name_are_not_confused():
    statistics = (lambda u, copula: 0.0, lambda u, copula: abs(u.prod(1).mean() - 0.25))
    studies = [sc.power_study("clayton", "independence", f, tau=0.5, datasets=20, rng=1, workers=1) for f in statistics]
    assert [study.rows[0].rate for study in studies] == [0, 1]
