"""What runs after each tick. None of it can permit a path."""
