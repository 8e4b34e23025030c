"""The host side of Packwarden: board files, the simulator, the build and the command line."""
