"""What the methods built on the trend filter share: options, summary and the checked rows."""
