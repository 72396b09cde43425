quick:
  ar: [1, 2]
  joint: [true, false]
full:
  ar: [1, 2, 3]
  ma: [0, 1, 2]
  joint: [true, false]
  max_rows: [4000, 12000]
