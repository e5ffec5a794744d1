"""The FDSN web services station, dataselect and event. docs/observatory.md describes them."""
