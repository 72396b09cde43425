# Every kind of site, after cleaning. Rows are the intervals that would be scored, with flagged
# values empty. ":days" is the length of history [days] that one row with a target counts as.
expectations:
  - type: expect_column_unique_value_count_to_be_between
    description: "Usable values of {target} remain"
    severity: critical
    kwargs: {column: ":target", min_value: 2}
    meta:
      unit: different values
      remedy: >
        No usable {target} remains after cleaning. `fahsai check` shows what was flagged; check
        `timezone`, `units`, `exclude` and the columns in {site_file}.
  - type: expect_column_sum_to_be_between
    description: "There are at least {minimum} of history"
    severity: critical
    kwargs: {column: ":days", min_value: {$PARAMETER: minimum_days}}
    meta:
      unit: days
      remedy: >
        There is too little history: {usable} of usable {target}, and training needs at least
        {minimum}. Add older files to `sources`, or wait for more data.
  - type: expect_column_values_to_not_be_null
    description: "At least 80 % of intervals have {target}"
    severity: warning
    kwargs: {column: ":target", mostly: 0.8}
    meta:
      remedy: >
        Over a fifth of the intervals have no usable {target}. They are left out of fitting and
        scoring; add the missing exports if you have them.
