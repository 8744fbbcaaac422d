"""Filters, windows, gait events and linear prediction."""
