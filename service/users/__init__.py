"""Users: their keys, their shares of the service, and their removal."""
