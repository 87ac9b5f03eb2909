import pytest

from capital_engine import Refusal
from capital_engine.rules.loading import load_rulebook


def own(tmp_path, text):
    (tmp_path / "own.toml").write_text(text)
    return load_rulebook("own.toml", tmp_path)


def test_each_built_in_rulebook_adds_to_the_last():
    two, two_and_a_half, three = map(load_rulebook, ("basel-2", "basel-2.5", "basel-3"))
    assert [bool(each.stressed_var) for each in (two, two_and_a_half, three)] == [False, True, True]
    assert ["frtb" in each.approaches for each in (two, two_and_a_half, three)] == [False, False, True]
    assert two.ladder == three.ladder


def test_an_older_rulebook_asked_for_frtb_borrows_its_tables_and_no_scaling():
    borrowed = load_rulebook("basel-2", approaches=["frtb"])
    assert (borrowed.frtb, borrowed.scaling.equity) == (load_rulebook("basel-3").frtb, 1)


def test_an_amended_table_does_not_pass_for_basels_own(tmp_path):
    rulebook = own(tmp_path, 'extends = "basel-2"\n[fx]\ncharge_pct = 10')
    assert rulebook.fx.reference.endswith("as amended by own.toml")
    assert rulebook.equity == load_rulebook("basel-2").equity


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("[fx]\ncharge_pct = 10", "must begin with extends"),
        ('extends = "basel-2"\nname = "basel-3"', "name of a built-in"),
        ('extends = "basel-2"\n[fx]\ncharge = 10', "fx.charge is not a known key"),
        ('extends = "basel-2"\n[fx]\ncharge_pct = -1', "fx.charge_pct = -1"),
        ('extends = "basel-2"\n[fx]\ncharge_pct = nan', "finite"),
        ('extends = "basel-2"\n[ladder]\nweight_pct = [1, 2]', "15 bands"),
        ('extends = "basel-2"\n[specific_risk]\nrows = []', "no row covers"),
        ('extends = "basel-2"\n[specific_risk]\nmaturity_limits = ["2Y", "6M"]', "longer than the one before"),
        ('extends = "basel-3"\n[frtb.girr]\nweight_pct = [1]', "one entry for each tenor"),
        ("extends = ", "not valid TOML"),
    ],
)
def test_a_faulty_rulebook_is_refused(tmp_path, text, complaint):
    with pytest.raises(Refusal, match=complaint):
        own(tmp_path, text)
