"""One module per method, each with `draw(result, params) -> Figure`."""
