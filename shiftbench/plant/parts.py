"""Where each body and contact of the car stands in the friction solver."""

from shiftbench.dbc.values import SHAFTS

# Bodies. The car counts as an inertia that turns at the speed of a wheel that doesn't slip.
ENGINE = 1
FIRST_SHAFT = 2
OUTPUT = 4
WHEELS = 5
CAR = 6

# Contacts, in the solver's order: the road has the last word on a car at rest, and those that are
# seldom closed come last, where they cost nothing.
TYRES = 0
MESH = 1
FIRST_CLUTCH = 2
ROAD = FIRST_CLUTCH + SHAFTS
CRANK = ROAD + 1
FIRST_FORK = CRANK + 1
