import pytest
from exports import log, read, said, values, warnings

from fahsai.forecasting.base.errors import ReadError


def cells(*written, separator=";"):
    return log(["{}"] * len(written)).replace(",", separator).format(*(f'"{c}"' for c in written))


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        (["1,5", "1.234,5", "1.234"], [1.5, 1234.5, 1234]),
        (["1.5", "1,234.5", "1,234"], [1.5, 1234.5, 1234]),
        (["1 234,5", "1\u00a0234,5", "12"], [1234.5, 1234.5, 12]),
        (["1'234.5", "12,34,567"], [1234.5, 1234567]),
        (["1.234.567", "1.234"], [1234567, 1234]),
        (["0,067", "1,234"], [0.067, 1.234]),
        (["987", *(f"1.00{n}" for n in range(5))], [987, *range(1000, 1005)]),
        (["๑๒.๕", "１２"], [12.5, 12]),
        (["\u22121.5", "(2.5)", "3.5-", "+4", " 5 ", ".5"], [-1.5, -2.5, -3.5, 4, 5, 0.5]),
        (["1,5E+03", "2E-1"], [1500, 0.2]),
        (["1.2 kW", "950 W"], [1.2, 0.95]),
        (["N/A", "--", "", "null", "-99", "-9999", "-999.0", "3.4e38", "inf", "#N/A", "7"], [7]),
        (["-80", "-99", "-120", "-9999"], [-80, -99, -120]),
    ],
)
def test_numbers_as_people_write_them(tmp_path, written, expected):
    readings = read(tmp_path, cells(*written))
    assert (values(readings), warnings(readings)) == (expected, [])


def test_a_marker_is_missing_even_in_a_cold_place(tmp_path):
    text = log(["1,-60", "2,-99"], header="time,kW,F")
    readings = read(tmp_path, text, columns={"temperature": "F", "load": "kW"})
    assert len(values(readings)) == 1


def test_other_markers_can_be_named(tmp_path):
    assert values(read(tmp_path, cells("1", "65535", "2"), missing=65535)) == [1, 2]


def test_a_neighbouring_column_settles_the_decimal_mark(tmp_path):
    text = "time\tkW\tair\n2024-03-01 00:00\t1.234\t20,5\n2024-03-01 01:00\t2.345\t21\n"
    assert values(read(tmp_path, text)) == [1234, 2345]


def test_an_undecidable_comma_is_asked_about(tmp_path):
    text = cells("1,234", "2,345", separator="\t")
    with pytest.raises(ReadError, match=r"'1,234' in the column 'kW'.*decimal"):
        read(tmp_path, text)
    assert values(read(tmp_path, text, decimal=",")) == [1.234, 2.345]
    assert values(read(tmp_path, text, decimal=".")) == [1234, 2345]


@pytest.mark.parametrize(("separator", "value"), [(",", 1234), (";", 1.234)])
def test_the_separator_decides_a_doubtful_comma_with_a_warning(tmp_path, separator, value):
    readings = read(tmp_path, cells("1,234", "1,234", separator=separator))
    assert values(readings) == [value, value]
    assert "decimal" in warnings(readings)[0]


def test_text_among_numbers_is_missing_and_its_line_is_named(tmp_path):
    readings = read(tmp_path, cells("1.5", "about 2", "#DIV/0!", "1,2,3", "4"))
    assert values(readings) == [1.5, 4]
    assert "a.csv, line 3: 'about 2'" in said(readings, "unreadable_numbers")
    assert "(2)" in said(readings, "unreadable_numbers")


def test_text_in_the_first_rows_does_not_make_them_a_header(tmp_path):
    assert values(read(tmp_path, log(["Error", "Error", 2, 3, 4]))) == [2, 3, 4]


def test_a_column_of_text_is_refused(tmp_path):
    with pytest.raises(ReadError, match=r"line 2: 'on'.*not a number"):
        read(tmp_path, log(["on,1", "off,2"], header="time,kW,n"))
