"""An empirical Bayes fit of one model of the bench, to readings in which every element varies.

    reading = drift(time) x (leakage + sum over elements of state[element, code] x attenuator[element, step])

The logarithm of each factor is its nominal value plus a sum of basis functions. A coefficient is a pair of
real numbers: nepers of gain and radians of phase. docs/explanation/calibration-fit.md
has the equations of each module.
"""
