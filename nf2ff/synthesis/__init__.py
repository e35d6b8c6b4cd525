"""Array synthesis: the excitations whose pattern meets a mask."""
