"""The cable as a seismic network: virtual stations, their codes, and miniSEED records."""
