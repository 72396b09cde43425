quick:
  min_samples_leaf: [16, 64]
  max_depth: [10, 16]
full_method: sweep
full:
  min_samples_split: [28, 34, 44]
  min_samples_leaf: [5, 10, 16, 20, 40, 80, 160]
  max_depth: [7, 8, 10, 12, 16, 20]
  max_features: [4, 7, 10, 13, 19, 25]
