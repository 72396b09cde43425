quick:
  n_estimators: [50, 150]
  max_depth: [2, 4]
full:
  n_estimators: [25, 60, 150]
  max_depth: [1, 2, 3, 5]
  learning_rate: [0.03, 0.1, 0.5]
  colsample_bytree: [0.6, 1]
  subsample: [0.8, 1]
