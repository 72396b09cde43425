"""An audit's findings, figures and report."""
