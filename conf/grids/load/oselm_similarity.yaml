# No quick search: with 50 members, each trial costs as much as all the other models together.
method: sweep
steps: 6
full:
  threshold: [0.3, 0.5, 0.7, 0.85]
  forgetting: [0.999, 1.0]
  ridge: [0.0001, 0.001, 0.01]
