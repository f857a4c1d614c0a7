"""Self-contained HTML reports: `render(result, params) -> str`, for the methods that have one."""
