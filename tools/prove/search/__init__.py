"""The exhaustive search: the real decision code joined to an IC's model, in every state that it can reach."""
