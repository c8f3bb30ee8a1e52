"""A simulation makes an adaptive cluster grow. Its workers are threads, on the loopback interface."""

import contextlib
from typing import Any

import pytest
from distributed import Client, LocalCluster

import pufkit
from pufkit import Point, Profile, _cluster

MOST_WORKERS = 3
REPORTS = 40


class Enough(Exception):
    """Ends a simulation that would not end by itself."""


def workers_reached(profile: Profile, **adaptive: Any) -> int:
    """The most workers that a cluster has, from none, within a number of progress reports."""
    cluster = LocalCluster(
        n_workers=0,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    )
    workers: list[int] = []

    def count(_: Point) -> None:
        workers.append(len(client.nthreads()))
        if workers[-1] == MOST_WORKERS or len(workers) == REPORTS:
            raise Enough

    with cluster, Client(cluster) as client, contextlib.suppress(Enough):
        cluster.adapt(minimum=0, maximum=MOST_WORKERS, **adaptive)
        pufkit.simulate(profile, words=1e13, client=client, progress=count)
    return max(workers)


def test_an_adaptive_cluster_grows_to_its_maximum(short_profile: Profile) -> None:
    assert workers_reached(short_profile) == MOST_WORKERS


def test_it_does_not_without_the_backlog(
    short_profile: Profile, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setattr(_cluster, "_BACKLOG_A_THREAD", _cluster._TASKS_A_THREAD)
    # Tasks and Dask's own times are all cut to a fifth, which keeps their ratios.
    monkeypatch.setattr(_cluster, "_TASK_SECONDS", 0.2)
    assert workers_reached(short_profile, target_duration="1s", interval="200ms") < MOST_WORKERS
