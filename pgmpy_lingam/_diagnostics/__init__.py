"""Tests of the model's assumptions, and the report on them."""
