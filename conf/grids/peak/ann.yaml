quick:
  penalty: [0.03, 0.1, 0.3]
full:
  hidden_units: [2, 4, 8, 16]
  penalty: [0.01, 0.03, 0.1, 0.3]
