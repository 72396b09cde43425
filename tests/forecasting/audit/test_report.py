import base64
import re

import numpy as np
import pytest
from audit_cases import SOLAR, audited, demand, history_of, issued, sunshine

from fahsai.forecasting.audit.report.sections import audit_report

pytestmark = pytest.mark.filterwarnings("error")


def titles(page):
    return re.findall("<h2>(.*?)</h2>", page)


def words(page):
    return re.sub(r"<img[^>]*>", "", page)


def test_findings_and_the_reserve_come_before_any_plot(tmp_path):
    power = sunshine(50)
    morning = power.between_time("07:00", "08:30")
    error = np.random.default_rng(0).normal(size=len(morning)) * (morning.index.hour > 7)
    table = issued(morning + error, leads=[0, 1])
    audit = audited(history_of(tmp_path, power, **SOLAR), table, coverage=80)
    page = audit_report([audit])
    assert titles(page) == ["Findings", "Reserve", "Scores", "Errors", "Intervals", "What was read"]
    opening = page[: page.index("<img")]
    assert "output below the forecast 90 % of the time" in opening
    assert f">{audit.models[0].reserve['reserve_up'].max():.2f}<" in opening
    assert "almost no spread" in opening
    assert not re.search(r"\b(nan|inf)\b|https?:", words(page), re.IGNORECASE)


def test_two_sites_with_almost_no_data_and_markup_for_a_name(tmp_path):
    load, name = demand(2), "_<script>$x$"
    table = issued(load[:1], length="1h", model=name).assign(
        issue_time=lambda t: t["start"].shift()
    )
    audits = [
        audited(history_of(tmp_path, load, name="east"), table),
        audited(history_of(tmp_path, load, name="west"), issued(load + 1)),
    ]
    page = audit_report(audits)
    assert "RMSE by site, lowest first: east" in page
    assert page.count("No interval or reserve is given") == 2
    assert "<script>" not in page
    assert "_&lt;script&gt;$x$" in page
    first_figure = base64.b64decode(re.search(r"base64,([^\"]*)", page)[1]).decode()
    assert "east, _&lt;script&gt;$x$" in first_figure
    assert not re.search(r"\bnan\b", words(page), re.IGNORECASE)
