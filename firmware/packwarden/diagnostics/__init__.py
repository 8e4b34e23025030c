"""Rules on whether the FETs, the protection IC and the sensors still work."""
