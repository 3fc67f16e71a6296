"""The machine: how its load varies with the defect rates, the risk of an overrun, and the delay that follows."""
