"""Words a second on a Dask cluster of two worker processes, against two native threads.

It is a ratio of times on the clock, so it needs two idle cores, and a release build. The
argument is the words of a run; with the default, all runs take about 90 s.
"""

import statistics
import sys

from distributed import Client, LocalCluster

import pufkit

# A shared machine changes its speed within seconds, so many short rounds beat a few long ones.
ROUNDS = 9


def main() -> None:
    words = float(sys.argv[1]) if len(sys.argv) > 1 else 1.5e6
    profile = pufkit.design(snr=14, nodes=1024, regions=16, subregions=4, list=1)
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    )
    with cluster, Client(cluster) as client:
        # The workers import the package and build their tables once.
        pufkit.simulate(profile, words=1e4, client=client)
        ratios = []
        for seed in range(ROUNDS):
            (native,) = pufkit.simulate(profile, 13, words=words, seed=seed, threads=2)
            (spread,) = pufkit.simulate(profile, 13, words=words, seed=seed, client=client)
            assert spread.errors == native.errors, "the counts differ"
            ratios.append(native.seconds / spread.seconds)
            print(
                f"two threads {words / native.seconds:.0f} words/s, "
                f"two workers {words / spread.seconds:.0f} words/s, {native.errors} errors each"
            )
    print(f"median ratio {statistics.median(ratios):.2f}")


if __name__ == "__main__":
    main()
