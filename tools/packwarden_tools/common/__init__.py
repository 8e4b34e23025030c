"""What every other part uses: files and their errors, TOML, quantities, messages and the fault table."""
