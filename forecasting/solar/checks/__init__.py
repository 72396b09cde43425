"""Find faults in a plant's readings, its clock and its level of output."""
