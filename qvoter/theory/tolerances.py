"""Every tolerance and limit of the theories and of their solver, each with its reason.

Odds are given as their natural logarithms. t is the logit of a parameter's share of its range.
Distances and steps along curves are in the squeezed coordinates of `continuation/steady/family.py`.
"""

import numpy as np

# What the theories take

# The seconds after which a call of the theory returns what it has.
DEFAULT_BUDGET = 300.0
# Beyond this panel, the rates of a high threshold span more decades than floating point has.
MAX_Q = 200
# Four blocks can have 81 steady states, and five 243. A class is one type within one block.
MAX_BLOCKS, MAX_CLASSES = 4, 12
# The master equations have k + 1 states for each degree k, and their cost grows with the square.
MAX_MASTER_DEGREE = 64
# The entries of a table over all neighbours, in one layer and in several. A larger table has its
# tail of degrees thinned out until it has half as many.
MAX_ENTRIES, MAX_LAYERED_ENTRIES = 60_000, 150_000
# The classes times the degrees that "pa-degree" follows, each with an eigenvalue of its own.
MAX_DEGREE_GROUPS = 800
# A parameter that acts in steps is looked at in up to so many whole values, or else in so many
# even ones.
MAX_WHOLE_VALUES, EVEN_VALUES = 200, 49

# The equations

# Properties of a whole range are found at these shares of it. None is round, so that a special
# value such as a field of zero is not met by chance.
PROBE_SHARES = np.array(
    [0.0011, 0.0137, 0.1031, 0.211, 0.3779, 0.4597, 0.5423, 0.6301, 0.7193, 0.8761, 0.9871, 0.9989]
)
# Derivatives come from a step this long in the imaginary direction, which cancels no digits.
COMPLEX_STEP = 1e-20
# It is added to flip rates, so that every chain has one stationary law.
TINY_RATE = 1e-120
# Rates are multiplied by this, so that a product of three tiny ones stays within floating point.
RATE_SCALE = 1e50
# It is added to chances, so that their logarithms are finite.
LEAST_CHANCE = 1e-290
# It stands for the logarithm of zero, since zero times infinity is no number.
LOG_OF_ZERO = -1e4
# A class with no nodes or no links keeps this share of them, so that its x has a meaning.
LEAST_SHARE = 1e-80
# Two chances that differ by less are equal.
EQUAL_CHANCES = 1e-12
# As a share of hubs grows it takes in one degree after another. Curves cannot be followed round
# such corners, so they are rounded off over this part of the share.
HUB_ROUNDING = 1e-3
# A tail of degrees with less than this share of the links may be cut, so that a Poisson law ends.
NEGLIGIBLE_TAIL = 1e-9
# So many degrees stand for a long tail under a panel. They give its averages to 1e-10.
GAUSS_DEGREES = 24
# A thinned tail keeps so many moments of the degrees in each octave.
OCTAVE_MOMENTS = 5
# Master equations with more states than the first give only so many eigenvalues.
MAX_DENSE_STATES, LEADING_EIGENVALUES = 400, 4
# The error that the integrator may make in one step.
INTEGRATION_RELATIVE, INTEGRATION_ABSOLUTE = 1e-9, 1e-13
# A state is final when it changes by less than this from one of these times to the next. They are
# in units of the fastest mean flip.
FINAL_CHANGE, FINAL_TIMES = 1e-9, 2.0 ** np.arange(3, 41)
# The error that is allowed in each piece of a potential.
POTENTIAL_ERROR = 1e-13
# Two wells of it are level if their depths differ by less than this.
MAXWELL_DEPTH = 1e-9
# Fluctuations are given only if every deviation decays this fast, as a share of the fastest rate.
LEAST_DECAY = 1e-7
# A group with less than this share of the nodes or links adds nothing to the fluctuations.
NEGLIGIBLE_GROUP = 1e-14

# The limit of large degree

# The limit is taken at the first degree. It exists if the rates at the second differ by less than
# LIMIT_CONVERGED of the largest.
LARGE_DEGREE, LESSER_DEGREE, LIMIT_CONVERGED = 2.0**60, 2.0**40, 1e-4
# Two limits that differ by less than this share of the largest rate are equal.
LIMIT_EQUAL = 1e-9
# Slopes in the odds come from five points this far apart.
LIMIT_STENCIL_STEP = 2e-3
# Near all up a function has few digits left of k - up, so odds are followed this far only.
LIMIT_CONSENSUS_LOG_ODDS = 16.0
# The two sides of a jump in the rates are looked at this far from it, in the odds.
JUMP_WIDTH = 1e-9
# Between the points of a stencil, a jump changes a rate so many times more than is usual there.
JUMP_CONTRAST = 10

# Following a curve

# Newton's method has converged when its step is shorter than this. Curves of special points rest
# on differences of derivatives, and have the second.
NEWTON_STEP, LOCUS_NEWTON_STEP = 1e-8, 1e-7
# PyCont's limit point curves rest on its own differences, and are corrected from this tolerance.
LP_C_STEP = 1e-6
# A residual this small is made of rounding errors, and Newton's method has nothing to add.
ROUNDING_RESIDUAL = 1e-14
# Singular values under this share of the largest are taken as zero.
RANK_CUTOFF = 1e-15
# A derivative along t is a central difference over the first, and along a locus over the second.
T_DIFFERENCE, LOCUS_DIFFERENCE = 1e-5, 1e-4
# The longest step along a branch, and along a curve of special points.
STEP, LOCUS_STEP = 0.25, 0.3
# A curve is lost when its step gets shorter than the first. A kink is then stepped over with the
# second.
SHORTEST_STEP, CORNER_STEP = 1e-6, 3e-5
# A step that reverses a curve's orientation has jumped to another curve that nearly touches it,
# as in a weak field. If a step this short still does, the two curves cross.
CROSSING_STEP = 2e-4
# A corrector that moves further than this share of the step may have found another curve.
MAX_CORRECTION = 0.1
# A curve is given up after so many points, and a search after so many curves or failures.
MAX_POINTS, MAX_CURVES, MAX_FAILURES = 4000, 400, 4
# A step passes an earlier point, and so closes a loop, if it is this parallel there and this little
# longer by way of it.
PARALLEL, DETOUR = 0.95, 1.005
# The cosine of the sharpest turn between two steps.
SHARPEST_TURN = 0.95
# The middle of a step may lie this share of its length from the chord, or at a corner the second.
BULGE, CORNER_BULGE = 0.15, 0.6
# A shorter step may hold a true corner.
SHORT_CHORD = 1e-3
# A seed is on a curve if it is this close to it. One within the second distance is looked at.
ON_CURVE, NEAR_CURVE = 1e-4, 0.05
# A special point is located to this share of one step.
LOCATING = 1e-11
# A test that is this many times smaller than at a neighbouring point may hide two zeros. The steps
# around it are then halved, up to so many times.
DIP, MAX_REFINEMENTS = 1.5, 10

# Where curves end

# Curves are followed until |t| is this large, which is within 1e-10 of the ends of the range.
LAST_T = 23.0
# They go further while a rate still differs by this share from that at the end, as it does when
# conformity is far weaker than noise. Beyond the second t, rates get near TINY_RATE.
SETTLED_RATE, FURTHEST_T = 1e-9, 230.0
# A curve has met a consensus that absorbs when the odds of the minority are this far below zero.
CONSENSUS_LOG_ODDS = 25.0
# It meets it at one value of the parameter if its slope is below this. Else it only nears it.
VERTICAL_SLOPE = 1e-4
# There, a minority under this share means consensus, and a larger one that active links die out.
CONSENSUS_MINORITY = 1e-5
# At these odds a curve has saturated, and is taken to run on unchanged to the end of the range.
SATURATED_LOG_ODDS = 200.0
# So it is when rounding errors move its points by more than this, once its odds or its t are past
# the other two. That noise is measured on points NOISE_STEP apart.
MAX_UNCERTAINTY, EXTREME_LOG_ODDS, EXTREME_T, NOISE_STEP = 1e-9, 6.0, 5.0, 1e-5
# A seed beyond such an end belongs to that curve if its shares differ by less than this.
SAME_FROZEN_STATE = 1e-2
# A curve that comes this close to a crossing ends in it. Others start from the second distance.
CROSSING_REACH, SIDE_STEP = 2e-3, 1e-2

# Symmetry

# Two unknowns of a steady state are equal if they differ by less than the first. Beside a
# crossing, those within the second are tried as equal.
EQUAL_UNKNOWNS, BLURRED_UNKNOWNS = 1e-6, 3e-4
# Two equations are the same if they differ by less than this, at random points.
EQUAL_EQUATIONS = 1e-11
# A curve that was followed within a subspace must solve all equations to this.
FULL_RESIDUAL = 1e-6
# An x this close to 1/2 is given as 1/2.
EXACTLY_HALF = 1e-9
# A branch whose x is this close to 1/2 is disordered.
CENTRED = 1e-7

# Special points and stability

# Below these, the slope of a curve and an eigenvalue of the imbalance are rounding errors.
SLOPE_NOISE, EIGENVALUE_NOISE = 1e-7, 1e-10
# A matrix is singular at a located special point if it has a singular value below this.
SINGULAR = 1e-6
# Special points that are closer than the first are one. If just their t are closer than the
# second, they share one boundary of the regions.
SAME_POINT, SAME_T = 1e-6, 1e-8
# A growth rate under this share of the fastest rate has no sign.
NEUTRAL_GROWTH = 1e-7
# An eigenvalue is complex if its imaginary part is over this share of the fastest rate.
LEAST_FREQUENCY = 1e-6
# Eigenvalues are taken at so many points of a branch, and at fewer if the state is large.
SPECTRA, SPECTRA_OF_LARGE_STATE, LARGE_STATE = 24, 7, 100
# They are taken within these odds, which for the master equations must be the second.
RELIABLE_LOG_ODDS, MASTER_RELIABLE_LOG_ODDS = 20.0, 7.0
# Each step of relaxation goes this share of the way to what the unknowns imply. Guesses take the
# first number of steps, and a minority beside a consensus up to the second.
DAMPING, GUESS_RELAXATIONS, CONSENSUS_RELAXATIONS = 0.6, 12, 200

# Fixed points and continua

# Newton's method gets so many steps from a guess, or the second for a list of fixed points. Beside
# a pitchfork each of them gains only a third.
SEED_ITERATIONS, ROOT_ITERATIONS = 20, 90
# Equations whose arrays hold more numbers than this start from a sixth of the guesses.
COSTLY_FOOTPRINT = 20_000
# A fixed point is critical if its Jacobian has a singular value below the first. Newton's method
# then stalls anywhere within the second distance of it.
CRITICAL, CRITICAL_REACH = 2e-9, 5e-3
# Active links die out unless they are made this much faster than they are mended.
NO_GROWTH = 1e-6

# The independent count

# The grid has so many odds a side, over this range. It is lopsided, so that the mean field's
# contour does not run through the grid's nodes.
COUNT_POINTS, COUNT_RANGE = 500, (-24.0, 23.0)
# With a smaller share of the fluxes left after they cancel, the parameter is not determined.
LEAST_NET_FLUX = 1e-5

# Sign changes of the drift

# The drift is looked at for so many values of the parameter, and so many x.
COLUMNS, ROWS = 240, 1200
# Under symmetry, ordered states are looked for from these odds on.
LEAST_ORDER = 2e-5
# A drift under this share of the flips that make it up has no sign.
NEUTRAL_DRIFT = 1e-13
# Beyond the last x, the logarithm of gain over loss is a line unless its slope falls below this.
LEAST_TAIL_SLOPE = 1e-8
# Values are added between two whose states differ by the first, until they are the second apart.
LEAP, FINEST_SHARE = 0.02, 1e-7

# Planes of two parameters

# Diagrams along these shares of each range give the seeds. None is round, so that no line has a
# symmetry that the plane lacks.
LINE_SHARES = (0.0371, 0.2893, 0.5417, 0.7739, 0.9683)
# Curves are followed to within a thousandth of the plane's edges.
PLANE_LAST_T = 7.0
# Closer to a more symmetric state, nested differences lose their digits, and we extrapolate.
LOCUS_LEAST_ORDER = 0.07
# A fold whose minority has odds this far below zero has met the transcritical curve.
FOLD_AT_CONSENSUS = 8.0
# A Hopf curve ends when its frequency falls below this share of the fastest rate.
LEAST_HOPF_FREQUENCY = 1e-3
# At a cusp one parameter turns back, and the other's slope is below the second. Two cusps within
# the third are one.
LOCUS_SLOPE_NOISE, CUSP_SLOPE, SAME_CUSP = 1e-6, 1e-3, 1e-2
# The degree plane's curves stop this share above its least degree, where with q0 = q the equations
# may be singular. Its lines touch within the second share, and meet a diagram's within the third.
ABOVE_LEAST_DEGREE, TOUCHING_LINES, SAME_LINE = 1e-8, 1e-7, 1e-5

# Phase portraits

# The flow is found on a grid of so many columns and rows, which keeps this far from the edges.
PORTRAIT_COLUMNS, PORTRAIT_ROWS, PORTRAIT_EDGE = 300, 200, 1e-4
# An orbit starts this far from a saddle, and lasts for so many of its fixed point's slowest time.
ORBIT_FIRST_STEP, ORBIT_DURATION = 1e-5, 60
# The error that the integrator may make in one step of an orbit.
ORBIT_RELATIVE, ORBIT_ABSOLUTE = 1e-8, 1e-11
# Cycles are looked for between these shares of the way from a fixed point to the plane's edge.
CYCLE_RADII = (0.003, 0.03, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99, 0.999)
# An orbit is closed if it misses its start by less than the first. Two cycles are the same if their
# extents differ by less than the second.
CYCLE_GAP, SAME_CYCLE = 1e-6, 1e-3

# Equations that are written out

# PyDSTool's parser slows down with the square of the terms in a sum. It takes some seconds for
# the first number of them in one sum, and for the second in all.
MAX_TERMS, MAX_ALL_TERMS = 900, 3600
# Two types and zealots have 9 variables in the pair approximation, and four blocks have 26.
MAX_WRITTEN_VARIABLES = 30
# Degrees with less than this share of the links are left out.
NEGLIGIBLE_DEGREE = 1e-12
# The written rates must equal the numerical ones to this.
WRITTEN_AGREEMENT = 1e-8
# Weights are written with so many digits, which hides their rounding errors.
WRITTEN_DIGITS = 14
