method: sweep
steps: 1
quick:
  min_samples_leaf: [10, 16]
  max_depth: [7, 10]
  max_features: [10, 13]
full:
  min_samples_split: [28, 30, 32, 34, 36, 38, 40, 42, 44]
  min_samples_leaf: [10, 12, 14, 16, 18, 20]
  max_depth: [7, 8, 9, 10, 12, 14, 16, 18, 20]
  max_features: [10, 13, 16, 19, 22, 25]
