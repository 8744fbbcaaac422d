"""An accelerometer and a gyroscope, worn on the body."""
