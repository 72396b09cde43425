# Every combination is screened by AIC and BIC, with the differences that the ACF suggests and with
# the default ones. To try others, list `diff` and `seasonal_diff` here too.
quick:
  ar: [1, 2, 3]
  ma: [1, 2]
  seasonal_ar: [0, 1]
  seasonal_ma: [1]
full:
  ar: [0, 1, 2, 3, 4, 5, 6, 7, 8]
  ma: [0, 1, 2, 3, 4]
  seasonal_ar: [0, 1, 2, 3, 4]
  seasonal_ma: [0, 1]
options:
  shortlist: 5  # this many by AIC, and as many by BIC, go on to validation
  budget_seconds: {quick: 300, full: 1800}
  # A day of more intervals than this is searched only up to these orders.
  fine_period: 100
  fine_limits: {ar: 4, seasonal_ar: 2}
