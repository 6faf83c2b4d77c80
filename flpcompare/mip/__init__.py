"""Pyomo formulations, and their hand-over to HiGHS. models/ states each in mathematics."""
