method: grid
steps: 1
quick:
  n_estimators: [15, 25]
  max_depth: [2, 3]
  learning_rate: [0.3, 0.5]
full:
  n_estimators: [5, 15, 25, 35]
  max_depth: [1, 2, 3, 4, 5]
  learning_rate: [0.3, 0.5, 0.8]
  colsample_bytree: [0.4, 0.6, 0.8, 1]
  subsample: [0.6, 0.8, 1]
