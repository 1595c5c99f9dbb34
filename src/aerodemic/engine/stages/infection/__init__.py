"""Infection and progression inside the cities."""
