"""One model of the bench, fitted to readings in which every element varies.

    reading = drift(time) x (leakage + sum over elements of state[element, code] x attenuator[element, step])

The logarithm of each factor is its nominal value plus a sum of *shapes* (`shapes.py`). A coefficient is a
pair of real numbers, nepers of gain and radians of phase, with a normal prior whose variance is learnt
from the readings (`priors.py`). `start.py` finds a rough answer, `solver.py` refines it, `blocks.py` gives
its uncertainty, and `diagnosis.py` looks at what is left over.
"""
