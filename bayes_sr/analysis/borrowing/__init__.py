"""Strength from beyond the failures: other releases, and the effort of testing."""
