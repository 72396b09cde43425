# No quick search: a few years of validation say less than the many origins behind the defaults.
full:
  trend_years: [60, 20]
  outlier_sigmas: [2.5, 2, 4]
