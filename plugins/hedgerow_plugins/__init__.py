"""The built-in plugins. They use only what the `hedgerow` package makes public."""
