"""The Pyomo models.

model.py builds the nonlinear model of a common cycle from one file for each family of components. lots.py is the model
of varying lots, milp.py that of shipments and multiples, and tour.py that of the order of the products.
"""
