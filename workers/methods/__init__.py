"""One module per method, each with `run(inputs, params, steps) -> Result`."""
