"""The methods for a worn sensor, which ask about freezing of gait."""
