"""The problem file, from TOML to checked settings."""
