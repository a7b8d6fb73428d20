"""Settlement folders: reading them, settling them and writing them. Needs no Django."""
