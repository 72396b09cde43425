quick:
  forgetting: [0.999, 1.0]
full_method: sweep
full:
  forgetting: [0.995, 0.998, 0.999, 0.9997, 1.0]
  ridge: [0.00001, 0.0001, 0.001, 0.01, 0.1]
  weight_range: [0.5, 1.0, 2.0]
  units: [25, 50, 100]
