"""What every other package needs: errors, findings, units, the time grid and safe file writing."""
