"""Rules on what the protection IC signals, or does without a signal; and PD_N."""
