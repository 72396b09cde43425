# No quick search: on the meters tried, these hardly move the error.
full_method: sweep
full:
  ridge: [0.1, 0.3, 1]
  half_life_days: [180, 730]
  combination_half_life_days: [90, 365]
