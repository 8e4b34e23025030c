"""A verdict on a pack: `figures` measures its black box, `rules` is the table, and `verdict` applies it."""
