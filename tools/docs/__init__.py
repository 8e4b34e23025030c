"""Generates docs/reference from the code: `make docs`. Each page is a template in the folder `templates`."""
