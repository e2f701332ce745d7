"""The bundled job files. This makes the folder importable, so that the wheel ships it."""
