"""Where each body and contact of the car stands in the friction solver."""

from shiftbench.dbc.values import MAX_FORKS, SHAFTS

# Bodies. The car counts as an inertia that turns at the speed of a wheel that doesn't slip.
ENGINE = 1
FIRST_SHAFT = 2
OUTPUT = 4
WHEELS = 5
CAR = 6

# Contacts. The solver corrects them in this order, so the road has the last word on a car at rest.
TYRES = 0
MESH = 1
CRANK = 2
FIRST_FORK = 3
FIRST_CLUTCH = FIRST_FORK + MAX_FORKS
ROAD = FIRST_CLUTCH + SHAFTS
