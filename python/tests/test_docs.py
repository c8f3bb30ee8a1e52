"""The snippets of the manual and the examples in docstrings run, and the stubs are true."""

import doctest
import importlib
import inspect
import pkgutil
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from conftest import ROOT

import pufkit

MODULES = ["pufkit", *(found.name for found in pkgutil.iter_modules(pufkit.__path__, "pufkit."))]

# No Slurm is at hand. The real class writes its job script from the snippet's arguments, and
# threads of this process then stand in for the jobs.
SLURM_STAND_IN = """
import dask_jobqueue.slurm, distributed

class StandIn(distributed.LocalCluster):
    def __init__(self, **keywords):
        job = dask_jobqueue.slurm.SLURMJob("tcp://127.0.0.1:0", name="test", **keywords)
        assert "#SBATCH" in job.job_script()
        super().__init__(
            n_workers=1, threads_per_worker=2, processes=False, protocol="tcp", host="127.0.0.1",
            dashboard_address=None, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        )

    def scale(self, n=None, jobs=None):
        return super().scale(1 if jobs else n)

dask_jobqueue.SLURMCluster = StandIn
"""


def snippets(page: Path) -> list[str]:
    return re.findall(r"^```python\n(.*?)^```$", page.read_text(), re.MULTILINE | re.DOTALL)


PAGES = [page for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")] if page.exists()]


@pytest.mark.parametrize("page", [page for page in PAGES if snippets(page)], ids=lambda p: p.name)
def test_the_snippets_of_a_page_run_in_their_order(page: Path, tmp_path: Path) -> None:
    script = "\n".join(snippets(page))
    if "SLURMCluster" in script:
        script = SLURM_STAND_IN + script
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, check=False
    )
    assert done.returncode == 0, done.stderr.decode()


def test_the_package_page_has_no_link_that_needs_the_repository() -> None:
    relative = re.compile(r"\]\((?!https://|#)[^)]*\)")
    page = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["readme"]
    assert relative.findall((ROOT / page).read_text()) == []
    assert relative.findall((ROOT / "README.md").read_text())


def test_the_examples_in_docstrings_run() -> None:
    names = {"np": np, "pufkit": pufkit}
    results = [doctest.testmod(importlib.import_module(m), extraglobs=names) for m in MODULES]
    assert sum(result.failed for result in results) == 0
    assert sum(result.attempted for result in results) > 20


def test_all_that_is_public_has_a_docstring() -> None:
    items = [getattr(module, name) for module in (pufkit, pufkit.agree) for name in module.__all__]
    for item in filter(inspect.isclass, list(items)):
        members = (member for name, member in vars(item).items() if not name.startswith("_"))
        items.extend(member for member in members if member is not None)
    assert [item for item in items if not item.__doc__] == []


def test_the_stub_describes_the_compiled_module() -> None:
    command = [sys.executable, "-m", "mypy.stubtest", "pufkit._native"]
    config = ["--mypy-config-file", str(ROOT / "pyproject.toml")]
    done = subprocess.run([*command, *config], cwd=ROOT, capture_output=True, check=False)
    assert done.returncode == 0, done.stdout.decode()
