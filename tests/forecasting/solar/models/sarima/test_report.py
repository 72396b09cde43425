import numpy as np
import pytest
from sarima_plants import fitted, plant

from fahsai.forecasting.html.page import Image, Table, Text, render_page
from fahsai.forecasting.solar.models.sarima import Sarima


def blocks(sections, kind):
    return [block for section in sections for block in section.blocks if isinstance(block, kind)]


def test_the_report_confirms_the_period_and_shows_where_the_coefficients_went():
    history = plant(resolution="1h", missing=[(5, 7)])
    forecaster = fitted(history, 20, hours=[6, 19])
    before = forecaster.state()
    sections = forecaster.describe(history)
    np.testing.assert_equal(forecaster.state(), before)
    assert "peaks at 13.0 intervals, which confirms T" in blocks(sections, Text)[0].text
    assert len(blocks(sections, Image)) == 4
    table = blocks(sections, Table)[-1].frame
    assert table["fitted"].tolist() == forecaster.estimator.coefficients.tolist()
    forecaster.update(history)
    assert table["at the end"].tolist() == forecaster.estimator.coefficients.tolist()


@pytest.mark.parametrize(
    ("params", "days", "expected"),
    [
        ({"recursive": False}, 14, "held fixed"),
        ({}, 16, "No reading follows"),
        ({"ar": 0, "ma": 0, "seasonal_ma": 0}, 14, "has no coefficients"),
    ],
)
def test_the_report_says_why_no_coefficient_moves(params, days, expected):
    history = plant(16, resolution="1h")
    assert expected in render_page("", "", fitted(history, days, **params).describe(history))


def test_no_search_gives_no_section():
    assert Sarima.describe_trials([]) == []
