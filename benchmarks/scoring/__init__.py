"""The audit, the test of significance and the choice of a champion."""
