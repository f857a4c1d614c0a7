"""The web page: static files, and the little that it needs beyond the public API."""
