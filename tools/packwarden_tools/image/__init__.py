"""What goes onto the chip: the compiled release, its filesystem, and UF2 images."""
