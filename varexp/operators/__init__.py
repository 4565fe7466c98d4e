"""Linear operators, one file each, and the expressions that they make of a model's variables.

Start at `operator.py`, and read `gradient.py` as an example. `expressions.py` makes ∇u − v of operators and
variables, and `measurements/` has the operators of CT, MRI and missing pixels.
"""
