import pandas as pd

from fahsai.forecasting.base.findings import Finding
from fahsai.forecasting.html.figures import drawing
from fahsai.forecasting.html.page import Bullets, Findings, Section, Table, Text, Tiles, render_page
from fahsai.forecasting.models.table import to_csv
from fahsai.tasks.runs.artifacts import markdown_table

MARKUP = '"><script>$\\x$</script>'


def test_markup_in_any_block_of_a_page_is_escaped():
    with drawing() as chart:
        chart.axes[0].set_title(MARKUP + "ฟ้าใส")
        image = chart.image(MARKUP)
    table = pd.DataFrame({MARKUP: [MARKUP]})
    blocks = [Text(MARKUP), Bullets([MARKUP]), Tiles({MARKUP: MARKUP}), Table(table, MARKUP), image]
    page = render_page(
        MARKUP, MARKUP, [Section(MARKUP, [*blocks, Findings([Finding("info", "", MARKUP)])])]
    )
    assert "<script" not in page
    assert page.count("&lt;script&gt;") == 14


def test_csv_text_cannot_be_a_formula_but_numbers_keep_their_sign():
    table = pd.DataFrame({"=a": ["=1+1", "@x", "ok"], "b": [-1.5, 2.0, None]})
    assert to_csv(table) == "'=a,b\n'=1+1,-1.5\n'@x,2\nok,\n"


def test_csv_times_carry_the_offset_of_their_moment():
    times = pd.to_datetime(["2023-11-05 05:30Z", "2023-11-05 06:30Z"]).tz_convert(
        "America/New_York"
    )
    assert to_csv(pd.DataFrame({"t": times})).split() == [
        "t",
        "2023-11-05T01:30:00-04:00",
        "2023-11-05T01:30:00-05:00",
    ]


def test_markdown_cells_cannot_hold_links_tags_or_bars():
    row = markdown_table(pd.DataFrame({"a": ["[x](y)|<b>\nz"]})).splitlines()[-1]
    assert row == r"| \[x\](y)\|&lt;b&gt; z |"
