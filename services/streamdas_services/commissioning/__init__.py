"""`check`: what a cable will be able to say, from a few minutes of it."""
