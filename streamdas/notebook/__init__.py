"""A function for each job, and results that show themselves. `streamdas` itself offers them."""
