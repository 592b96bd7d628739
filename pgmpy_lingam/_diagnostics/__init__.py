"""Tests of the model's assumptions, on arrays."""
