"""Replay: the firmware and the IC's model against a measured log."""
