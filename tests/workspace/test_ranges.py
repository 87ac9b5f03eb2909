"""Many dates: in series, on local processes, and on a real Dask cluster."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

import pytest
from distributed import Client

from capital_engine import Refusal
from capital_engine.workspace.runs import executors, ranges
from tests.support.banks import DAYS, Bank, after_first_night
from tests.support.groups import bank_holding, declared, group_book, group_capital
from tests.support.programs import free_port

FIRST, LAST = "2023-05-25", DAYS[-1]


def new_bank(folder):
    bank = Bank(folder, curve_days=330).loaded()
    bank.edit('volatility = "ewma"', 'volatility = "garch"')
    bank.edit('quote = "zero"', 'quote = "zero"\nvertices = ["2Y", "10Y"]')
    return bank


def figures(outcome):
    return [(run.date, run.fingerprint, run.charges) for run in outcome.records]


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    bank = new_bank(tmp_path_factory.mktemp("serial"))
    return bank, bank.run_range(FIRST, LAST, carry_positions=True), bank.backtest(LAST, days=60).to_json()


def test_a_date_gives_the_same_var_alone_and_in_a_range(serial, tmp_path):
    alone = new_bank(tmp_path).command("run", "--date", LAST, "--json").communicate()[0]  # with no fit remembered
    assert f'"var_1d": {serial[1].to_json()["internal_model"]["var_1d"]!r},' in alone


def test_the_backtest_and_the_stored_runs_agree_on_a_frozen_book(tmp_path):
    bank = Bank(tmp_path).loaded(LAST)
    stored = bank.run_range("2023-06-01", LAST, carry_positions=True).last.stored.result.internal_model.backtest.series
    frozen = bank.backtest(LAST, days=len(stored)).to_json()["series"]
    for key in ("var_1d", "hypothetical_pnl"):
        assert [getattr(day, key) for day in stored] == pytest.approx([day[key] for day in frozen])


def test_local_workers_give_the_serial_results(serial, tmp_path):
    bank = new_bank(tmp_path)
    assert figures(bank.run_range(FIRST, LAST, carry_positions=True, workers=2)) == figures(serial[1])
    assert bank.backtest(LAST, days=60, workers=2).to_json() == serial[2]


def test_an_interrupted_range_resumes_where_it_stopped(serial, tmp_path):
    def interrupt(done, _):
        if done == 6:
            raise KeyboardInterrupt

    bank = new_bank(tmp_path)
    with pytest.raises(KeyboardInterrupt):
        bank.run_range(FIRST, LAST, carry_positions=True, progress=interrupt)
    resumed = bank.run_range(FIRST, LAST, carry_positions=True)
    assert (resumed.reused, figures(resumed)) == (6, figures(serial[1]))
    assert len(bank.audit.runs().runs) == len(resumed.records)


@pytest.mark.parametrize("days_share_a_task", [False, True])
def test_a_refused_date_stops_the_range_and_keeps_the_days_before(tmp_path, monkeypatch, days_share_a_task):
    if days_share_a_task:
        workers = executors.Workers(ThreadPoolExecutor(1))
        monkeypatch.setattr("capital_engine.workspace.api.open_workers", lambda *_: nullcontext(workers))
    bank = Bank(tmp_path).loaded()
    bank.load_positions(tmp_path / f"positions-{LAST}.csv", "2023-06-16")
    with pytest.raises(Refusal, match=r"Stopped at 2023-06-16\. The 4 dates before it stay stored"):
        bank.run_range(DAYS[0], "2023-06-20")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A scheduler and two workers, in a folder with no workspace or database. One test kills the first worker."""
    port, empty = free_port(), tmp_path_factory.mktemp("cluster")
    address = f"tcp://127.0.0.1:{port}"

    def start(*arguments):
        local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        return subprocess.Popen(
            [sys.executable, "-m", "dask", *arguments, *local], cwd=empty, stderr=subprocess.DEVNULL
        )

    processes = [start("scheduler", "--port", str(port))]
    processes += [start("worker", address, "--nthreads", "1", "--no-nanny", "--name", str(n)) for n in (1, 2)]
    try:
        with Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield address, client, processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_serial_results_with_options_spreads_and_stresses(tmp_path, cluster):
    found = []
    for name, scheduler in (("serial", None), ("spread", cluster[0])):
        bank, _ = after_first_night(tmp_path / name)
        outcome = bank.run_range("2024-12-30", "2024-12-31", carry_positions=True, scheduler=scheduler)
        days = [bank.audit.show(record.run_id).to_json() for record in outcome.records]
        found.append(
            [{key: day[key] for key in ("fingerprint", "internal_model", "stress", "allocation")} for day in days]
        )
    factors = found[0][0]["internal_model"]["factors"]
    assert any(name.startswith("SPREAD:") for name in factors)
    assert any(name.startswith("VOL:") for name in factors)
    assert len(found[0]) == 2
    assert found[0][0]["stress"]["scenarios"]
    assert found[1] == found[0]


def test_a_cluster_gives_the_serial_results_with_companies_in_the_book(tmp_path, cluster):
    def run(name, **where):
        bank = bank_holding(tmp_path / name, group_book(1), group_capital(), declared(["OFFSHORE"]))
        return [figures(bank.run_range(*DAYS[-2:], entity=entity, **where)) for entity in (None, "BROKER")]

    assert run("spread", scheduler=cluster[0]) == run("serial")


def test_a_cluster_gives_the_serial_results_even_when_a_worker_is_killed(serial, tmp_path, cluster, monkeypatch):
    address, client, processes = cluster
    bank = new_bank(tmp_path)
    assert bank.backtest(LAST, days=60, scheduler=address).to_json() == serial[2]

    def kill_a_worker_once(done, _):
        if done == 3:
            processes[1].kill()

    monkeypatch.setattr(ranges, "_POSITIONS_A_TASK", 0)  # a task a day, so that some are under way
    outcome = bank.run_range(FIRST, LAST, carry_positions=True, scheduler=address, progress=kill_a_worker_once)
    assert figures(outcome) == figures(serial[1])
    assert len(client.nthreads()) == 1


def test_a_scheduler_that_does_not_answer_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(executors, "CONNECT_SECONDS", 1)
    with pytest.raises(Refusal, match="No Dask scheduler answers"):
        Bank(tmp_path).run_range(FIRST, LAST, scheduler=f"tcp://127.0.0.1:{free_port()}")
