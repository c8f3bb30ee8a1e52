"""Simulation in one process, and on a cluster of two on the loopback interface."""

import os
import signal
from collections.abc import Iterator
from typing import Any

import pytest
from distributed import Client, LocalCluster

import pufkit
from pufkit import Point, Profile


def counts(points: list[Point]) -> list[tuple[float, int, int]]:
    return [(point.snr_db, point.words, point.errors) for point in points]


@pytest.fixture(scope="module")
def client() -> Iterator[Client]:
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        # Without a dashboard the scheduler still serves its health over HTTP.
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    )
    with cluster, Client(cluster) as connected:
        yield connected


def test_counts_depend_on_the_seed_alone(short_profile: Profile) -> None:
    def run(**keywords: Any) -> list[tuple[float, int, int]]:
        return counts(pufkit.simulate(short_profile, 14, words=5e4, **keywords))

    assert run(seed=1, threads=1) == run(seed=1, threads=3) != run(seed=2)


def test_the_rare_estimate_agrees_with_counting() -> None:
    with pytest.warns(pufkit.DesignWarning, match="simulated"):
        profile = pufkit.design(snr=15, nodes=32, list=1, failure=1e-3)
    (counted,) = pufkit.simulate(profile, errors=100)
    (estimated,) = pufkit.simulate_rare(profile, words=1e5)
    assert counted.ci95[0] < estimated.ci95[1] and estimated.ci95[0] < counted.ci95[1]
    assert estimated.converged and pufkit.RarePoint.__annotations__.keys() == estimated.keys()


def test_bad_limits_are_refused_before_any_work(short_profile: Profile) -> None:
    cases: list[tuple[dict[str, Any], str]] = [
        ({"snr": [20, 500], "words": 10**13}, "SNR"),
        ({"snr": [[14]]}, "shape"),
        ({"words": 0}, "words"),
        ({"seed": -1}, "seed"),
        ({"threads": 0}, "threads"),
    ]
    for keywords, cause in cases:
        with pytest.raises(pufkit.InputError, match=cause):
            pufkit.simulate(short_profile, **keywords)
    with pytest.raises(TypeError, match="Client"):
        pufkit.simulate(short_profile, client="scheduler")  # type: ignore[arg-type]


@pytest.mark.parametrize(
    "limits", [{"words": 4e4, "integer": True}, {"words": 300_001}, {"errors": 5_000}, {"words": 5}]
)
def test_a_cluster_gives_the_counts_of_one_process(
    short_profile: Profile, client: Client, limits: dict[str, Any]
) -> None:
    alone = pufkit.simulate(short_profile, [13, 14], seed=3, threads=1, **limits)
    spread = pufkit.simulate(short_profile, [13, 14], seed=3, client=client, **limits)
    assert counts(spread) == counts(alone)


@pytest.mark.parametrize("spread", [False, True])
def test_an_exception_from_progress_stops_the_work(
    short_profile: Profile, client: Client, spread: bool
) -> None:
    def stop(point: Point) -> None:
        if point.words > 0:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        pufkit.simulate(short_profile, words=1e13, client=client if spread else None, progress=stop)
    assert pufkit.simulate(short_profile, words=9, client=client)[0].words == 9


def test_a_worker_killed_midway_changes_no_count(short_profile: Profile, client: Client) -> None:
    words = 3_000_000
    workers = client.run(os.getpid)
    killed_at: list[int] = []

    def kill(point: Point) -> None:
        busy = [worker for worker, tasks in client.processing().items() if tasks]
        if not killed_at and point.words > words // 20 and busy:
            os.kill(workers[busy[0]], signal.SIGKILL)
            killed_at.append(point.words)

    spread = pufkit.simulate(short_profile, 15, words=words, seed=4, client=client, progress=kill)
    assert killed_at[0] < words and not workers.keys() <= client.nthreads().keys()
    assert counts(spread) == counts(pufkit.simulate(short_profile, 15, words=words, seed=4))
