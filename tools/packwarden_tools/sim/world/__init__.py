"""The simulated pack and its surroundings: cells, motors, charger and supply."""
