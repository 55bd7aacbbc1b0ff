"""Estimates, notes, blocks and charts as plain data, which every wing may use."""
