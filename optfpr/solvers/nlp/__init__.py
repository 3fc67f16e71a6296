"""From any Pyomo model to Ipopt and Bonmin in this process, with exact derivatives from CasADi."""
