"""The published autocorrelation dv/v (Viens et al. 2022)."""
