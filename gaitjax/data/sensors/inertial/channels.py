"""The channels of an inertial recording."""

INERTIAL_RATE_HZ = 100.0
# Vertical, mediolateral and anteroposterior.
INERTIAL_CHANNELS = ("acc_v", "acc_ml", "acc_ap", "gyr_v", "gyr_ml", "gyr_ap")
GYROSCOPE_CHANNELS = INERTIAL_CHANNELS[3:]
FREEZE_WINDOW_S = 5.0
# The step of a timeline, and of the labels that episodes are scored against.
MOMENT_S = 0.5
MOMENT_ROWS = round(MOMENT_S * INERTIAL_RATE_HZ)
WINDOW_MOMENTS = round(FREEZE_WINDOW_S / MOMENT_S)
STATES = ("still", "moving", "frozen")
USUAL_PLACEMENT = "waist"
