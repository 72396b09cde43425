# No quick search: three years of validation say less than the many origins behind the defaults.
full:
  trend_years: [60, 20]
  outlier_sigmas: [2.5, 2, 4]
