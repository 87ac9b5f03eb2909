"""A run is of the group or of one company, and each scope has its own official runs and its own record."""

from tests.support.banks import BOOK, DAYS, Bank


def test_a_companys_runs_neither_supersede_nor_join_nor_outdate_the_groups(tmp_path, database_url):
    bank = Bank(tmp_path, database_url, "[entities.SECURITIES]\n")
    for day in DAYS:
        bank.write(f"positions-{day}.csv", [row | {"entity": "SECURITIES"} for row in BOOK])
    bank.loaded()
    of_group = [bank.run(day) for day in DAYS[:3]]
    of_company = [bank.run(day, entity="SECURITIES") for day in DAYS[1:3]]

    assert [run.stored.record.supersedes for run in of_company] == [None, None]
    assert [day.run_id for day in of_company[-1].stored.result.internal_model.averaged] == [of_company[0].run_id, None]
    assert bank.run(DAYS[2], entity="SECURITIES").reused
    assert bank.audit.replay(of_company[-1].run_id).ok

    assert bank.run(DAYS[2]).reused
    averaged = bank.run(DAYS[3]).stored.result.internal_model.averaged
    assert [day.run_id for day in averaged[:-1]] == [run.run_id for run in of_group]
    assert [day["run_id"] for day in bank.history(DAYS[0], DAYS[2]).to_json()["days"]] == [1, 2, 3]
    assert bank.report(DAYS[2], entity="SECURITIES").run_id == of_company[-1].run_id
