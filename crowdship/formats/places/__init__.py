"""Stations and zones, which other tables name by id, and checks on coordinates. Start at `reader`."""
