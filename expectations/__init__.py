"""Great Expectations suites, and the code that runs them."""

from ..conf.environment import apply_defaults

apply_defaults()
