"""The `ssr` command."""
