"""Declaring, finding and calling plugins."""
