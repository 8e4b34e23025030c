"""The built image on an emulated RP2040."""
