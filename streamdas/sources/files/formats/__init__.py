"""One reader a format. Each has `records(source, settings)`, and reads no sample until asked.

The source is the open file for HDF5 formats, and the path for the others.
"""
