"""The scan and what surrounds it. It is handed its hardware, and imports none."""
