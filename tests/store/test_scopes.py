"""A run is of the group or of one company, and each scope has its own official runs and its own record."""

import datetime as dt

from capital_engine.store.results import runs
from capital_engine.workspace.context import Context
from capital_engine.workspace.runs.running import Runner
from tests.support.banks import DAYS, Bank


def test_a_companys_runs_neither_supersede_nor_join_nor_outdate_the_groups(tmp_path, database_url):
    bank = Bank(tmp_path, database_url).loaded()
    context, dates = Context(bank.folder, bank.url, "maker"), [dt.date.fromisoformat(day) for day in DAYS]
    of_group = [bank.run(day) for day in DAYS[:3]]
    company = Runner(context.config(), context.actor, entity="SECURITIES")
    of_company = [company.run(context.database, date) for date in dates[1:3]]

    assert [run.stored.record.supersedes for run in of_company] == [None, None]
    assert [day.run_id for day in of_company[-1].stored.result.internal_model.averaged] == [of_company[0].run_id, None]
    assert company.run(context.database, dates[2]).reused
    assert bank.audit.replay(of_company[-1].run_id).ok

    assert bank.run(DAYS[2]).reused
    averaged = bank.run(DAYS[3]).stored.result.internal_model.averaged
    assert [day.run_id for day in averaged[:-1]] == [run.run_id for run in of_group]
    assert [day["run_id"] for day in bank.history(DAYS[0], DAYS[2]).to_json()["days"]] == [1, 2, 3]
    with context.database.reading() as connection:
        assert runs.official_run(connection, dates[2], "SECURITIES").run_id == of_company[-1].run_id
