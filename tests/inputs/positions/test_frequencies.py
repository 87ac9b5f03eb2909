import pytest

from capital_engine import Refusal
from tests.support.books import as_csv, bond, warned
from tests.support.files import read

BOND = bond("B", 100, "2030-05-15")


@pytest.mark.parametrize(
    ("heading", "written", "payments"),
    [
        ("Interest Frequency", "3 MONTHS", 4),
        ("CPN_FREQ", "1", 1),
        ("Payment Frequency", "Semi-Annual", 2),
        ("Frekuensi Pembayaran Kupon", "Triwulanan", 4),
        ("Coupon Period", "1Y", 1),
        ("Coupon Period (months)", "6", 2),
        ("Frequency (months)", "3.0", 4),
        *(("frequency", written, 4) for written in ("3M", "P3M", "3-monthly", "every 3 months", "Q", "4 per year")),
        *(("frequency", written, 12) for written in ("1 month", "M", "12,0", "1 bulan")),
    ],
)
def test_a_frequency_is_read_however_it_is_headed_and_written(saved, heading, written, payments):
    file = read("positions", saved(as_csv([BOND | {heading: written}])))
    assert (file.instruments.frequency[0], file.report.notices) == (payments, ())


@pytest.mark.parametrize("written", ["5 MONTHS", "1.2M", "2Y", "0M", "28D", "bimonthly", "-3M", "At maturity"])
def test_a_period_that_is_no_whole_part_of_a_year_is_refused(saved, written):
    with pytest.raises(Refusal, match=r"row 2, column Interest Frequency \(frequency\)"):
        read("positions", saved(as_csv([BOND | {"Interest Frequency": written}])))


@pytest.mark.parametrize("more", [{"Coupon Period": 6}, {"frequency": 2, "Payment Frequency": "Q"}])
def test_a_column_that_may_not_be_the_frequency_is_left_unread_with_a_warning(saved, more):
    file = read("positions", saved(as_csv([BOND | more])))
    assert file.instruments.frequency[0] == 2
    assert list(more)[-1] in warned(file.report)["columns_not_read"]
