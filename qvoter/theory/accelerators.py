"""The fast special cases of the theory. Each is read in one place.

Switching one off changes the time that a result takes, and no answer beyond its tolerance. A test
does just that.
"""

# A table that is linear in the varied parameters is evaluated at the corners of their ranges only.
LINEAR_TABLES = True
# Where only an average over degrees is needed, it is taken once, of the polynomials' coefficients.
AVERAGED_DEGREES = True
# A curve is followed within the subspace that its symmetry leaves, and its images are copied.
SYMMETRY = True
# If the parameter can be eliminated, a grid gives seeds for the curves, and a count to check them.
INDEPENDENT_COUNT = True
# PyDSTool's PyCont steps along the curves of symmetric rules that are linear in their parameter.
PYCONT = True
