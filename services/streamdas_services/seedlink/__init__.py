"""The SeedLink server, of protocol 3.1. It only reads the store, so no client can hold up data."""
