"""The Pyomo models, one file for each family of components."""
