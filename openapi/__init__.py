"""The generated OpenAPI document, from which the command line takes its options."""
