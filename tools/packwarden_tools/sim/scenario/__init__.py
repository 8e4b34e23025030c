"""Scenarios: a bench whose conditions can be changed, and TOML files of steps and expectations for it."""
