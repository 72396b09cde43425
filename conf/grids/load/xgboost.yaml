quick:
  n_estimators: [60, 200]
  max_depth: [3, 5]
full:
  n_estimators: [60, 200, 500]
  max_depth: [2, 3, 5, 7]
  learning_rate: [0.03, 0.1]
  colsample_bytree: [0.6, 1]
  subsample: [0.8, 1]
