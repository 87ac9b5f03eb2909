"""Files in the layouts of central banks. Every figure is invented."""

import pytest

from capital_engine import Refusal
from tests.support.books import warned

CURVE = {"2Y": {"2024-12-30": 2.25, "2024-12-31": 2.3}, "10Y": {"2024-12-30": 3.1, "2024-12-31": 3.2}}
ROWS = "2024-12-30,2.25,3.1\n2024-12-31,2.3,3.2\n"
TWO, TEN = (f"BBSIS.D.I.ZST.ZI.EUR.S1311.B.A604.R{years}XX.R.A.A._Z._Z.A" for years in ("02", "10"))
FRENCH_NOTES = (
    "Magnitude :;Unités (0);Unités (0)\nMéthode d'observation :;Fin (E);Fin (E)\nSource :;Une (U);Autre (A)\n"
)
FRENCH_RATES = (
    "Titre :;Dollar australien (AUD);Franc suisse (CHF)\nCode série :;EXR.D.AUD.EUR.SP00.A;EXR.D.CHF.EUR.SP00.A\n"
    f"Unité :;Dollar Australien (AUD);Franc Suisse (CHF)\n{FRENCH_NOTES}31/12/2024;1,6;0,8\n29/12/2024;-;-\n"
)
NORWEGIAN_RATES = (
    "BASE_CUR;QUOTE_CUR;UNIT_MULT;Unit Multiplier;TIME_PERIOD;OBS_VALUE\n"
    "USD;EUR;0;Units;2024-12-31;0.95\nSEK;EUR;2;Hundreds;2024-12-31;8.75\n"
)
# Each file, with the format that its refusal advises, and the words of that advice.
CURVES = {
    "Banque de France": (
        "Titre :;Taux de l'Echéance Constante - 2 ans;Taux de l'Echéance Constante - 10 ans\n"
        f"Code série :;FM.D.FR.TEC2;FM.D.FR.TEC10\nUnité :;Pourcent (PC);Pourcent (PC)\n{FRENCH_NOTES}"
        "2024-12-31;2,3;3,2\n2024-12-30;2,25;3,1\n2024-12-29;-;-\n",
        {},
        None,
    ),
    "Bundesbank": (
        f'"",{TWO},{TWO}_FLAGS,{TEN},{TEN}_FLAGS\n"",Short,,Long,\nDecimals,2,,2,\nunit,percent,,percent,\n'
        "unit multiplier,One,,One,\nlast update,2025-01-02 12:07:32,,2025-01-02 12:07:33,\n"
        "2024-12-29,.,No value available,.,No value available\n2024-12-30,2.25,,3.1,\n2024-12-31,2.3,,3.2,\n",
        {},
        None,
    ),
    "Bundesbank, in German": (
        f'"";{TWO};{TEN}\nEinheit;PROZENT;PROZENT\nDimension;Eins;Eins\nStand vom;02.01.2025;02.01.2025\n'
        "2024-12-30;2,25;3,1\n2024-12-31;2,3;3,2\n",
        {},
        None,
    ),
    "Banco de España": (
        "NOMBRE DE LA SERIE,D_G0B1F0ZN,D_G0B1F0ZP\nNÚMERO SECUENCIAL,4573241,4573244\nALIAS DE LA SERIE,TI_1.3,TI_1.6\n"
        "DESCRIPCIÓN DE LAS UNIDADES,Porcentaje,Porcentaje\nFRECUENCIA,DIARIA,DIARIA\n"
        "27 DIC 2024,_,_\n30 DIC 2024,2.25,3.1\n31 DIC 2024,2.3,3.2\nFUENTE,Un banco,Un banco\nNOTAS,,\n",
        {"tenors": {"D_G0B1F0ZN": "2Y", "D_G0B1F0ZP": "10Y"}},
        "'D_G0B1F0ZN', 'D_G0B1F0ZP'. Say which each is with tenors",
    ),
    "Swiss National Bank": (
        '"CubeId";"rendoblid"\n"PublishingDate";"2025-01-02 14:29"\n\n"Date";"D0";"Value"\n'
        "2024-12-30;2J;2.25\n2024-12-30;10J;3.1\n2024-12-31;2J;2.3\n2024-12-31;10J;3.2\n",
        {"columns": {"tenor": "D0"}},
        r"columns\.tenor",
    ),
    "Norges Bank": (
        "FREQ;TENOR;Tenor;TIME_PERIOD;OBS_VALUE\nB;2Y;2 years;2024-12-30;2.25\nB;2Y;2 years;2024-12-31;2.3\n"
        "B;10Y;10 years;2024-12-30;3.1\nB;10Y;10 years;2024-12-31;3.2\n",
        {"columns": {"tenor": "TENOR"}},
        r"columns\.tenor",
    ),
    "Bank of England": (
        "DATE,IUDSNPY,IUDMNPY\n30 Dec 2024,2.25,3.1\n31 Dec 2024,2.3,3.2\n",
        {"tenors": {"IUDSNPY": "2Y", "IUDMNPY": "10Y"}},
        "with tenors",
    ),
    "many notes under Date": (
        "Date,2Y,10Y\nunit,%,%\nSource :,Bank,Bank\nKind,Zero,Zero\nBasis,Act,Act\nCode,X1,X2\n" + ROWS,
        {},
        None,
    ),
    "separated by @": (
        "Um título, com vírgula\n\nData Referencia@Prazo@Taxa\n"
        "20241230@2Y@2,25\n20241230@10Y@3,1\n20241231@2Y@2,3\n20241231@10Y@3,2\n",
        {"columns": {"tenor": "Prazo", "rate": "Taxa"}},
        r"columns\.tenor",
    ),
    "separated by !": (("Date,2Y,10Y\n" + ROWS).replace(",", "!"), {"separator": "!"}, "--separator"),
}


@pytest.mark.parametrize("bank", CURVES)
def test_a_central_banks_curve_loads_or_the_advice_works(quotes, bank):
    text, form, advice = CURVES[bank]
    if advice:
        with pytest.raises(Refusal, match=advice):
            quotes("curve", text)
    assert quotes("curve", text, **form) == CURVE


def test_a_format_may_name_the_headings_of_any_row_above_the_quotes(quotes):
    assert quotes("curve", CURVES["Banco de España"][0], tenors={"TI_1.3": "2Y", "TI_1.6": "10Y"}) == CURVE


def test_notes_are_left_out_on_record(load):
    report = load("curve", "Date,2Y,10Y\nSource :,Bank,Bank\n" + ROWS).report
    assert [(row.file_row, row.reason) for row in report.excluded] == [(2, "note")]
    assert "row 2" in warned(report)["footnote"]


@pytest.mark.parametrize("note", ["unit,bp,bp", "Magnitude :,Centièmes (-2),Centièmes (-2)", "Given in,bps,bps"])
def test_a_unit_in_a_note_is_heeded(quotes, note):
    text = f"Date,2Y,10Y\nSource :,Bank,Bank\n{note}\n2024-12-30,22,31\n"
    with pytest.raises(Refusal, match="--scale"):
        quotes("curve", text)
    assert quotes("curve", text, scale="0.01") == {"2Y": {"2024-12-30": 0.22}, "10Y": {"2024-12-30": 0.31}}


@pytest.mark.parametrize("label", ["", "Latest", "#REF!", "2O24-12-27"])
def test_quotes_that_have_lost_their_date_are_no_note(quotes, label):
    with pytest.raises(Refusal, match="row 2"):
        quotes("curve", f"Date,2Y,10Y\n{label},2,3\n" + ROWS)


def test_rates_headed_by_their_own_currency_are_read_only_per_another(quotes):
    with pytest.raises(Refusal, match="--per EUR"):
        quotes("fx", FRENCH_RATES)
    assert quotes("fx", FRENCH_RATES, per="EUR") == {"AUD": {"2024-12-31": 1 / 1.6}, "CHF": {"2024-12-31": 1 / 0.8}}


@pytest.mark.parametrize(
    "header", ['"";BBEX3.D.USD.EUR.BB.AC.000\nunit;USD', "Titre :;Dollar (USD)\nUnité :;Dollar (USD)\nSource :;BCE"]
)
def test_one_rate_per_euro_is_not_read_upside_down(quotes, header):
    text = f"{header}\n2024-12-30;1,25\n2024-12-31;1,25\n"
    with pytest.raises(Refusal, match="--per EUR"):
        quotes("fx", text, "USD")
    assert quotes("fx", text, per="EUR")["USD"]["2024-12-31"] == 0.8


def test_a_rate_per_hundred_is_not_read_as_per_unit(quotes):
    columns = {"currency": "BASE_CUR"}
    with pytest.raises(Refusal, match=r"row 3, column UNIT_MULT.*`exclude` and `scale`"):
        quotes("fx", NORWEGIAN_RATES, columns=columns)
    found = quotes("fx", NORWEGIAN_RATES, columns=columns, exclude={"UNIT_MULT": [0]}, scale="0.01")
    assert found == {"SEK": {"2024-12-31": 0.0875}}


def test_a_rare_separator_inside_headings_does_not_split_them(quotes):
    assert set(quotes("prices", "Date,^GSPC,^DJI,A@B\n2024-12-31,1,2,3\n")) == {"^GSPC", "^DJI", "A@B"}
