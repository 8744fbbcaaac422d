"""The channels of a force recording."""

import numpy as np

FORCE_RATE_HZ = 100.0
SENSORS = tuple(f"{side}{number}" for side in "LR" for number in range(1, 9))
TOTALS = ("L_total", "R_total")
FORCE_CHANNELS = (*SENSORS, *TOTALS)
# From heel to toe, in the insole's own scale of -1 to 1.
SENSOR_ALONG_FOOT = np.array([-1.0, -0.5, -0.5, 0.0, 0.0, 0.5, 0.5, 1.0])
# The unit of a signal that rises with the force, but is not in newtons.
UNCALIBRATED = "uncalibrated"
