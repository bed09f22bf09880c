"""What floating-point numbers can and cannot tell."""

# It keeps a divisor or the argument of a logarithm off 0, and changes no other number.
TINY = 1e-300
# The relative rounding of a few operations.
EPSILON = 1e-15
# A number this close to the edge of a range counts as on it, so that rounding picks no side.
ON_EDGE = 1e-9
# A count of turns this close to a whole number is whole, even on a ring of 1e8 nodes.
WHOLE = 1e-6
# An estimated error may be too small by the first factor. Beyond the second, a number is clear.
SLACK, CLEAR = 10.0, 100.0
