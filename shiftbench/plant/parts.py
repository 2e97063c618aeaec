"""Where each body and contact of the gearbox stands in the friction solver."""

from shiftbench.dbc.values import SHAFTS

# Bodies.
ENGINE = 1
FIRST_SHAFT = 2
OUTPUT = 4

# Contacts. Those that are seldom closed come last, where they cost nothing.
MESH = 0
FIRST_CLUTCH = 1
CRANK = FIRST_CLUTCH + SHAFTS
FIRST_FORK = CRANK + 1
