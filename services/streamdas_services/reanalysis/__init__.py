"""Analysing stored events again, with the monitor's own code, in a draft that is then adopted."""
