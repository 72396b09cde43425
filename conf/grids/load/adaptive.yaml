# No quick search: on the meters tried, these hardly move the error.
full_method: sweep
full:
  half_life_days: [30, 120, 365]
  hourly_half_life_days: [15, 30, 90]
  ridge: [5, 20, 80]
  hourly_ridge: [1, 3, 15]
