"""Numerical tools that know nothing about software reliability."""
