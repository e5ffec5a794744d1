"""The virtual stations' continuous records, and what was recorded when."""
