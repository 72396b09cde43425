"""Time and accuracy of MARS on Friedman's first test function.

    python -m benchmarks.solar.mars [peer]

With `peer` it runs py-earth2 instead, which may live in an environment of its own.
"""

import sys
import time

import numpy as np
from sklearn.datasets import make_friedman1

if sys.argv[1:] == ["peer"]:
    from pyearth import Earth as Mars
else:
    from fahsai.forecasting.estimators.mars import Mars


def main() -> None:
    inputs, target = make_friedman1(6000, 24, noise=1.0, random_state=0)
    unseen, truth = make_friedman1(6000, 24, noise=0.0, random_state=1)
    for degree in (1, 2):
        seconds = []
        for _ in range(3):
            started = time.process_time()
            model = Mars(max_terms=21, max_degree=degree).fit(inputs, target)
            seconds.append(time.process_time() - started)
        rmse = np.sqrt(np.mean((model.predict(unseen) - truth) ** 2))
        print(f"degree {degree}: {min(seconds):.2f} s of CPU, RMSE {rmse:.3f} without noise")


if __name__ == "__main__":
    main()
