import pytest

from fahsai.forecasting.base.errors import SiteError
from fahsai.forecasting.site import load_site

SITE = """\
# Drafted by `fahsai init`. Check each GUESS, complete each FILL IN, and then
name: a
kind: load
timezone: UTC  # FILL IN: the site's time zone
capacity:  # FILL IN: the plant's rated output
sources:
  - path: a.csv
    label: start
    columns:
      load:  # FILL IN: Which column?
        - A
"""


def test_comments_beside_values_and_keys_that_the_site_does_not_need_are_accepted(tmp_path):
    (tmp_path / "a.yaml").write_text(SITE)
    assert load_site(tmp_path / "a.yaml").sources[0].columns == {"load": ["A"]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SITE + "    date_order:  # FILL IN: dmy | mdy\n", r"line 12: date_order .*dmy \| mdy"),
        (SITE.replace("- A", "- FILL IN"), "line 11: load"),
        (SITE.replace("        - A\n", ""), "line 10: load .*Which column"),
        (SITE.replace("kind: load", "kind: solar"), "line 5: capacity"),
    ],
)
def test_a_key_that_is_still_to_fill_in_is_refused_with_its_line(tmp_path, text, message):
    (tmp_path / "a.yaml").write_text(text)
    with pytest.raises(SiteError, match=message):
        load_site(tmp_path / "a.yaml")
