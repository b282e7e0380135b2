"""The optimisation problem: rules compiled into arrays, and the Pyomo models built from them."""
