"""The seismometer beside the cable, for H/V."""
