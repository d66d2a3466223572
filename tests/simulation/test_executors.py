"""Interruption, progress, and a real Dask cluster on this machine."""

import _thread
import asyncio
import json
import os
import pickle
import runpy
import signal
import subprocess
import sys
import threading
import time
from contextlib import ExitStack

import cloudpickle
import dask
import numpy as np
import pytest
import xarray as xr

import qvoter as qv
from qvoter import progress
from qvoter.cli import main
from qvoter.simulation import cluster, cluster_worker, pickling
from qvoter.simulation.store import Store

pytestmark = pytest.mark.filterwarnings("ignore::qvoter.QVoterWarning")
MODEL = qv.Model(4, 3)


@pytest.mark.parametrize("engine", ["gillespie", "thinning", "lanes"])
def test_ctrl_c_ends_a_run_that_would_take_years(engine):
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        threading.Timer(0.5, _thread.interrupt_main).start()
        qv.sweep(MODEL, "regular:n=10000,k=6", p=0.5, replicas=9, time=1e9, engine=engine)
    signal.signal(signal.SIGINT, previous)
    workers = [thread for thread in threading.enumerate() if thread.name.startswith("qvoter")]
    for worker in workers:
        worker.join(timeout=30)
    assert not any(worker.is_alive() for worker in workers)


def endless_graph(seed):
    while seed:  # Seed 0 gives the size.
        pass
    return [(0, 1), (1, 2)]


@pytest.fixture
def ctrl_c():
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield _thread.interrupt_main
    signal.signal(signal.SIGINT, previous)


def working_threads():
    return sum(thread.name == "qvoter" for thread in threading.enumerate())


def eventually(condition):
    for _ in range(1200):
        if condition():
            return True
        time.sleep(0.05)
    return False


@pytest.mark.parametrize("network", [endless_graph, "ba:n=4000000,m=5"], ids=["function", "ba"])
def test_ctrl_c_ends_the_building_of_a_graph(network, ctrl_c, monkeypatch):
    finished = []
    monkeypatch.setattr("qvoter.networks.lattices_and_growth.Graph", finished.append)
    threading.Thread(target=lambda: eventually(working_threads) and ctrl_c()).start()
    with pytest.raises(KeyboardInterrupt, match=r"the seed is \d+; nothing was kept"):
        qv.sweep(MODEL, network, p=0.5, engine="thinning")
    assert eventually(lambda: not working_threads())
    assert not finished


def test_progress_goes_to_standard_error_and_only_when_wanted(monkeypatch, capsys):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    qv.sweep(MODEL, "complete:n=50", p=0.5, replicas=4, time=10)
    assert capsys.readouterr() == ("", "")
    qv.sweep(MODEL, "complete:n=50", p=0.5, replicas=4, time=10, progress=True)
    printed = capsys.readouterr()
    assert (printed.out, printed.err[:11]) == ("", "simulating:")


def test_a_notebook_without_widgets_gets_lines_of_progress(monkeypatch, capsys):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    monkeypatch.setattr(progress, "find_spec", lambda name: None)
    monkeypatch.setitem(sys.modules, "ipykernel", None)
    qv.sweep(MODEL, "complete:n=50", p=0.5, replicas=4, time=10)
    assert capsys.readouterr().err.startswith("simulating:")


def finished_tasks(client):
    counts = client.run(lambda dask_worker: dask_worker.state.executed_count, on_error="ignore")
    return sum(counts.values())


def kill_workers_once_they_have_saved(monkeypatch, client, count):
    """Returns the list to which the address of each killed worker is added."""
    killed, take_in = [], cluster.Cluster._take_in

    def take_in_and_kill(self, by_worker):
        before = {saved for _, saved in self.under_way().values()}
        take_in(self, by_worker)
        has_saved = any(saved not in before for _, saved in self.under_way().values())
        for address in by_worker:
            if has_saved and len(killed) < count and address not in killed:
                os.kill(client.run(os.getpid, workers=[address])[address], signal.SIGKILL)
                killed.append(address)

    monkeypatch.setattr(cluster.Cluster, "_take_in", take_in_and_kill)
    return killed


MODULE_BESIDE = """
import functools

STRENGTH = 0.5

@functools.cache
def power(share, q):
    return share * power(share, q - 1) if q else 1

def conform(own, up, k):
    return STRENGTH * power((k - up if own else up) / k, 2)

@functools.cache
def ring(seed):
    return [(node, (node + 1) % 30) for node in range(30)]
"""
RULE_FILE = """
import beside
from beside import conform

def through_the_module(own, up, k, p=0.1):
    return p / 2 + beside.conform(own, up, k)

def through_the_function(own, up, k, p=0.1):
    return p / 2 + conform(own, up, k)
"""


@pytest.fixture
def user_folder(tmp_path):
    """A rule's file and the module beside it, in a folder that no worker has on its path."""
    (tmp_path / "beside.py").write_text(MODULE_BESIDE)
    (tmp_path / "rules.py").write_text(RULE_FILE)
    yield tmp_path
    sys.modules.pop("beside", None)


def import_from(folder, monkeypatch):
    with monkeypatch.context() as patch:
        patch.syspath_prepend(folder)
        return runpy.run_path(str(folder / "rules.py"))


def assert_same_on_threads(rule, network, client):
    options = {"p": [0.1, 0.3], "replicas": 4, "time": 20, "seed": 1}
    runs = qv.sweep(rule, network, client=client, **options)
    xr.testing.assert_identical(runs, qv.sweep(rule, network, **options))


def test_only_modules_that_are_not_installed_are_sent_along(user_folder, monkeypatch):
    import_from(user_folder, monkeypatch)
    monkeypatch.syspath_prepend(user_folder)
    assert pickling.own_modules() & {"beside", "json", "networkx", "numpy", "qvoter"} == {"beside"}
    (user_folder / "beside-1.0.dist-info").mkdir()
    assert "beside" not in pickling.own_modules()


def test_a_network_of_the_user_s_module_passes_between_workers(user_folder, monkeypatch):
    network = qv.as_network(import_from(user_folder, monkeypatch)["beside"].ring)
    parcel = cluster_worker.Parcel(network)
    for _ in range(2):
        sent = pickle.dumps(parcel)
        sys.modules.pop("beside", None)
        parcel = pickle.loads(sent)
    assert np.array_equal(parcel.network.sample(1).edges(), network.sample(1).edges())


@pytest.mark.xdist_group("dask")
class TestCluster:
    def test_ensembles_functions_and_graphs_give_the_threaded_numbers(self, client):
        ensemble = qv.PowerLaw(n=500, k=6, kmin=4)
        for network in (ensemble, lambda seed: ensemble.sample(seed), ensemble.sample(1)):
            options = {"p": [0.1, 0.3], "replicas": 6, "time": 50, "seed": 1, "engine": "lanes"}
            before = finished_tasks(client)
            runs = qv.sweep(MODEL, network, client=client, **options)
            xr.testing.assert_identical(runs, qv.sweep(MODEL, network, **options))
            assert finished_tasks(client) - before == 6 + 1  # The network is sent once.

    @pytest.mark.long
    def test_the_command_line_takes_an_address(self, client, capsys):
        flags = "fss --q 2 --network complete --sizes 50,100,200 --p 0.2:0.45:9 --time 200 --seed 1"
        printed = []
        for extra in ([], ["--scheduler", client.scheduler.address]):
            with pytest.raises(SystemExit):
                main([*flags.split(), "--json", *extra])
            printed.append(json.loads(capsys.readouterr().out))
        assert printed[0] == printed[1]

    @pytest.mark.long
    @pytest.mark.parametrize("function", ["through_the_module", "through_the_function"])
    def test_a_rule_s_file_may_import_a_module_beside_it(
        self, client, user_folder, function, capsys
    ):
        flags = "sweep --network ring:n=30 --vary p=0.1,0.3 --time 20 --seed 1"
        rule, stored = ["--rule", f"{user_folder}/rules.py:{function}"], []
        for extra in ([], ["--scheduler", client.scheduler.address]):
            out = user_folder / f"runs{len(stored)}.nc"
            with pytest.raises(SystemExit) as ended:
                main([*flags.split(), *rule, "--out", str(out), *extra])
            assert ended.value.code == 0, capsys.readouterr().err
            stored.append(qv.load(out))
        xr.testing.assert_identical(*stored)

    def test_a_script_s_module_reaches_the_workers_as_it_is_now(
        self, client, user_folder, monkeypatch
    ):
        script = import_from(user_folder, monkeypatch)
        rule = qv.Rule(script["through_the_function"], p=0.1)
        for strength in (0.5, 0.9):
            script["beside"].STRENGTH = strength
            assert_same_on_threads(rule, script["beside"].ring, client)
        assert not cloudpickle.list_registry_pickle_by_value()

    def test_a_module_that_cannot_be_pickled_is_imported_by_the_workers(
        self, client, user_folder, monkeypatch
    ):
        with (user_folder / "beside.py").open("a") as file:
            file.write("import threading\nLOCK = threading.Lock()\n")
        rule = qv.Rule(import_from(user_folder, monkeypatch)["through_the_module"], p=0.1)
        with pytest.raises(qv.InputError, match=r"a Dask worker has no module 'beside'.*install"):
            assert_same_on_threads(rule, "ring:n=30", client)
        client.run(lambda folder: sys.path.append(folder), str(user_folder))
        try:
            assert_same_on_threads(rule, "ring:n=30", client)
        finally:
            client.run(lambda folder: sys.path.remove(folder), str(user_folder))
            client.run(lambda: bool(sys.modules.pop("beside", None)))

    def test_what_cannot_be_pickled_is_named(self, client):
        lock = threading.Lock()

        def rate(own, up, k, p):
            with lock:
                return p + 0 * up

        def graph(seed):
            with lock:
                return [(0, 1), (1, 2)]

        cause = r" cannot be sent to the Dask workers.*cannot pickle '_thread.lock'"
        with pytest.raises(qv.InputError, match="the rule" + cause):
            assert_same_on_threads(qv.Rule(rate, p=0.1), "ring:n=30", client)
        with pytest.raises(qv.InputError, match="the network" + cause):
            assert_same_on_threads(qv.Model(1), graph, client)

    @pytest.mark.long
    def test_a_worker_killed_midway_changes_nothing(self, client):
        graph = qv.RandomRegular(n=2000, k=4).sample(1)
        options = {"p": np.linspace(0, 0.5, 20), "replicas": 40, "seed": 1}
        victim, before, killed_at = min(client.run(os.getpid).values()), finished_tasks(client), []

        def kill():
            while (done := finished_tasks(client) - before) < 5:
                time.sleep(0.02)
            os.kill(victim, signal.SIGKILL)
            killed_at.append(done)

        threading.Thread(target=kill, daemon=True).start()
        runs = qv.sweep(MODEL, graph, client=client, **options)
        assert killed_at[0] < 40
        xr.testing.assert_identical(runs, qv.sweep(MODEL, graph, **options))

    @pytest.mark.parametrize("builds", [False, True], ids=["running", "building a graph"])
    def test_ctrl_c_stops_the_workers_and_leaves_the_client_usable(self, client, ctrl_c, builds):
        def busy():
            count = lambda dask_worker: len(dask_worker.state.executing)  # noqa: E731
            return sum(client.run(count, on_error="ignore").values())

        def endless(seed):
            while seed:
                pass
            return [(0, 1), (1, 2)]

        threading.Thread(target=lambda: eventually(busy) and (time.sleep(0.5) or ctrl_c())).start()
        with pytest.raises(KeyboardInterrupt):
            network = endless if builds else "regular:n=1000,k=6"
            qv.sweep(MODEL, network, p=0.5, replicas=6, time=1e9, engine="lanes", client=client)
        assert eventually(lambda: not busy())
        names = client.run(lambda: [thread.name for thread in threading.enumerate()])
        assert not any("qvoter" in found for found in names.values())
        assert qv.sweep(MODEL, "complete:n=20", p=0.5, time=5, client=client)["x"].notnull().all()

    @pytest.mark.long
    def test_the_work_of_a_killed_worker_goes_on_from_its_saved_state(
        self, client, eager_saves, monkeypatch
    ):
        sent, submit = [], cluster.Cluster.submit
        kill_workers_once_they_have_saved(monkeypatch, client, 1)
        monkeypatch.setattr(cluster.Cluster, "submit", lambda *a: sent.append(a[2]) or submit(*a))
        options = {"p": 0.3, "time": 2e4, "engine": "lanes", "seed": 1}
        runs = qv.sweep(MODEL, "regular:n=2000,k=6", client=client, **options)
        assert [bool(saved) for saved in sent] == [False, True]
        xr.testing.assert_identical(runs, qv.sweep(MODEL, "regular:n=2000,k=6", **options))


def small_sweep(client):
    return qv.sweep(MODEL, "complete:n=20", p=0.5, time=5, seed=1, client=client)


@pytest.mark.long
def test_it_says_that_it_waits_for_workers(empty_cluster, monkeypatch):
    said, (local, client) = [], empty_cluster
    monkeypatch.setattr(cluster, "QUIET_SECONDS", 0)
    monkeypatch.setattr(cluster, "warn", lambda text: said.append(text) or local.scale(1))
    xr.testing.assert_identical(small_sweep(client), small_sweep(None))
    assert said == ["the Dask cluster has no workers yet; waiting for them"]


@pytest.mark.long
def test_a_worker_with_another_qvoter_or_none_is_refused(empty_cluster):
    local, client = empty_cluster
    local.scale(1)
    client.wait_for_workers(1)
    client.run(lambda: setattr(__import__("qvoter"), "__version__", "0.0.7"))
    with pytest.raises(qv.InputError, match=rf"has qvoter 0.0.7: install qvoter {qv.__version__}"):
        small_sweep(client)
    client.run(lambda: sys.modules.update(qvoter=None))
    with pytest.raises(qv.InputError, match="a Dask worker has no qvoter"):
        small_sweep(client)


@pytest.fixture
def one_worker(empty_cluster):
    """A client whose one worker is replaced whenever it dies, however long that takes."""
    local, client = empty_cluster
    with dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"}):
        local.scale(1)
        yield client


@pytest.mark.long
def test_a_cluster_that_pre_empts_its_workers_finishes_the_job(
    one_worker, eager_saves, monkeypatch
):
    client = one_worker
    killed = kill_workers_once_they_have_saved(monkeypatch, client, 5)
    options = {"p": 0.3, "time": 5e3, "replicas": 8, "engine": "lanes", "seed": 1}
    runs = qv.sweep(MODEL, "regular:n=2000,k=6", client=client, **options)
    assert len(killed) == 5
    xr.testing.assert_identical(runs, qv.sweep(MODEL, "regular:n=2000,k=6", **options))


@pytest.mark.long
def test_a_task_that_kills_every_worker_ends_the_job(one_worker, tmp_path):
    def deadly(seed):
        if seed:  # Seed 0 gives the size, and is not asked of a worker.
            (tmp_path / str(os.getpid())).touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return [(0, 1), (1, 2)]

    with pytest.raises(ChildProcessError, match=r"keep dying on one task.*short of memory"):
        qv.sweep(qv.Model(1), deadly, p=0.5, replicas=8, engine="thinning", client=one_worker)
    # Not four for each replica. The next task may begin before the job has been stopped.
    assert len(list(tmp_path.iterdir())) in (4, 5)


@pytest.mark.long
def test_a_network_that_kills_every_worker_on_arrival_ends_the_job(one_worker):
    one_worker.cluster.scheduler.allowed_failures = 0

    class Deadly:
        def __call__(self, seed):
            return [(0, 1), (1, 2)]

        def __reduce__(self):
            return signal.raise_signal, (signal.SIGKILL,)

    with pytest.raises(ChildProcessError, match="keep dying on one task"):
        qv.sweep(qv.Model(1), Deadly(), p=0.5, replicas=8, engine="thinning", client=one_worker)


SCHEDULER_WITHOUT_QVOTER = """
import sys, time
sys.modules["qvoter"] = None
from distributed import LocalCluster
cluster = LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0")
print(cluster.scheduler_address, flush=True)
time.sleep(300)
"""


@pytest.mark.long
def test_a_scheduler_needs_no_qvoter_and_its_death_is_one_message(tmp_path):
    quiet = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    with ExitStack() as started:

        def start(*arguments, **options):
            process = started.enter_context(
                subprocess.Popen([sys.executable, *arguments], **quiet | options)
            )
            started.callback(process.kill)
            return process

        scheduler = start("-c", SCHEDULER_WITHOUT_QVOTER)
        address = scheduler.stdout.readline().strip()
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        start("-m", "distributed.cli.dask_worker", address, "--nthreads", "1", "--no-nanny", *local)
        flags = (
            "sweep --q 2 --network complete:n=1000 --p 0.5 --replicas 999 --engine lanes --seed 1"
        )
        out = tmp_path / "runs.nc"
        job = start(
            "-m",
            "qvoter",
            *flags.split(),
            "--scheduler",
            address,
            "--out",
            out,
            stderr=subprocess.PIPE,
        )
        partial = tmp_path / "runs.nc.partial"
        assert eventually(lambda: partial.exists() and qv.load(partial)["x"].count())
        scheduler.kill()
        lines = [
            line
            for line in job.communicate(timeout=100)[1].splitlines()
            if not line.startswith(("simulating", "warning: the Dask"))
        ]
    assert (job.returncode, lines) == (
        1,
        ["error: the Dask scheduler is gone, or cancelled the work"],
    )


@pytest.mark.long
def test_a_worker_that_hangs_holds_up_no_other_s_saving(
    empty_cluster, eager_saves, monkeypatch, tmp_path
):
    local, client = empty_cluster
    local.scale(2)
    client.wait_for_workers(2)
    release = tmp_path / "release"

    async def hang(dask_worker, **_):
        while not (dask_worker.state.executing or release.exists()):
            await asyncio.sleep(0.05)

    def slow_to_answer(dask_worker):
        answer = dask_worker.handlers["run"]

        async def late(comm, **message):
            await hang(dask_worker)
            return await answer(comm, **message)

        dask_worker.handlers["run"] = late

    def stop_once_saved(store, runs, states):
        if states and not release.exists():
            release.touch()
            raise KeyboardInterrupt

    client.run(slow_to_answer)
    monkeypatch.setattr(Store, "save_partial", stop_once_saved)
    with pytest.raises(KeyboardInterrupt):
        qv.sweep(MODEL, "ring:n=999", p=0.5, time=1e6, client=client, out=tmp_path / "runs.nc")
