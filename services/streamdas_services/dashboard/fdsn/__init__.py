"""The FDSN web services station, dataselect and event. See docs/how-to/observatory.md."""
