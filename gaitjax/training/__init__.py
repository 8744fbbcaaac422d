"""The replica engine: train steps, schedules, devices and checkpoints."""
