"""What an engineer reads from the sources: cuts, beam figures, error bars and warnings."""
