"""The analysis service: it measures each recorded earthquake in turn, beside the detection."""
