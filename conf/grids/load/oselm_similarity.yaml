# No quick search: 50 members make each trial slow.
full_method: sweep
full:
  threshold: [0.1, 0.3, 0.5, 0.7]
  forgetting: [0.999, 1.0]
  ridge: [0.0001, 0.001, 0.01]
