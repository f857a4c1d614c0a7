"""Signed calls to users' systems when their jobs end."""
