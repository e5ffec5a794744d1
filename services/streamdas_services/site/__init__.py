"""The site service: dispersion and a model of the ground, from the rolling stack."""
