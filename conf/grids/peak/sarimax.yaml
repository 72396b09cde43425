quick:
  ar: [0, 1]
full:
  ar: [0, 1, 2]
  diff: [0, 1]
  ma: [0, 1]
  seasonal_ar: [0, 1]
