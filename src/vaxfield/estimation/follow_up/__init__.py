"""Rate ratios from person-time, and from people who are followed while their status changes."""
