"""What is kept in the flash, or across a reset."""
