import tomllib

from capital_engine import Workspace


def suggested(folder, text, **options):
    (folder / "export.csv").write_text(text)
    return Workspace(folder).suggest_format(folder / "export.csv", **options)


def test_a_suggestion_sets_what_is_sure_and_leaves_the_rest_as_comments(tmp_path):
    text = "Name,ISIN,Asset Class,Par Value,CPN,Maturity,MTG_FACTOR\nAcme,X1,Fixed Income,100,5,2030-05-15,0.5\n"
    suggestion = suggested(tmp_path, text)
    columns = {"id": "ISIN", "type": "Asset Class", "quantity": "Par Value", "coupon_pct": "CPN"}
    assert tomllib.loads(suggestion.toml) == {"formats": {"export": {"columns": columns | {"maturity": "Maturity"}}}}
    assert suggestion.draft.missing == ["currency", "issuer", "issuer_type"]
    assert suggestion.draft.unmapped == {"type": ["Fixed Income"]}
    assert suggestion.draft.to_map_or_ignore == {"MTG_FACTOR": ["0.5"]}
    assert [path.name for path in tmp_path.iterdir()] == ["export.csv"]


def test_a_suggestion_that_lacks_nothing_loads(tmp_path):
    text = "Ticker;Security Type;CRNCY;Shares;PX_LAST\nAAA;Common Stock;USD;10;5,5\n"
    entry = suggested(tmp_path, text, decimal="comma", scale="1").toml
    (tmp_path / "capital.toml").write_text(f'[bank]\nname = "Bank"\ncurrency = "USD"\n{entry}')
    load = Workspace(tmp_path).load_positions(tmp_path / "export.csv", "2024-06-28", format="export", dry_run=True)
    assert load.preview[0]["price"] == 5.5


def test_a_files_text_stays_text(tmp_path):
    text = 'id,type,currency,quantity\nA,"x""\n[bank]\x1b[2J\\",USD,1\n'
    entry = suggested(tmp_path, text, name='a"]\nb').toml
    assert list(tomllib.loads(entry)) == ["formats"]
    assert "\x1b" not in entry


def test_a_curves_unknown_codes_get_a_tenors_line_to_fill_in(tmp_path):
    entry = suggested(tmp_path, "date,QX1,QX2\n2024-06-27,4.1,4.2\n2024-06-28,4.1,4.3\n").toml
    assert '# tenors = { "QX1" = "?", "QX2" = "?" }' in entry


def test_a_files_own_figures_are_proposed_as_checks_and_an_ignored_column_gets_no_warning(tmp_path):
    text = (
        "id,type,currency,quantity,price,Sector,YTM (%),Yield to Worst,Mod. Duration,Market Value\n"
        "A,equity,USD,10,5,Widgets,1,1,2,50\n"
    )
    entry = suggested(tmp_path, text).toml.replace("# check.", "check.")
    checks = {"yield_pct": "Yield to Worst", "modified_duration": "Mod. Duration", "market_value": "Market Value"}
    form = tomllib.loads(entry)["formats"]["export"]
    assert (form["check"], form["ignore"]) == (checks, ["Sector", "YTM (%)", *checks.values()])
    (tmp_path / "capital.toml").write_text(f'[bank]\nname = "Bank"\ncurrency = "USD"\n{entry}')
    load = Workspace(tmp_path).load_positions(tmp_path / "export.csv", "2024-06-28", format="export", dry_run=True)
    assert "column_ignored" not in [each.code for each in load.warnings]


def test_a_suggestion_ignores_what_nothing_reads_but_never_what_is_known_to_matter(tmp_path):
    text = (
        "id,type,currency,quantity,underlying,maturity,Trader,Side,Contract Size,Callable,Empty\n"
        "A,equity_future,USD,10,ACME,2024-09-20,T1,Buy,50,N,\n"
        "B,equity_future,USD,2,ACME,2024-12-20,T2,Sell,50,N,\n"
    )
    entry = suggested(tmp_path, text).toml
    form = tomllib.loads(entry)["formats"]["export"]
    assert (form["ignore"], form["exclude"]) == (["Trader"], {"Callable": []})
    finished = entry.replace("# negate", "negate").replace("# quantity_times", "quantity_times")
    settings = 'bank = { name = "Bank", currency = "USD" }\ninputs.unread_columns = "refuse"\n'
    (tmp_path / "capital.toml").write_text(settings + finished)
    load = Workspace(tmp_path).load_positions(tmp_path / "export.csv", "2024-06-28", format="export", dry_run=True)
    assert ([row["quantity"] for row in load.preview], load.warnings) == (["500", "-100"], ())
