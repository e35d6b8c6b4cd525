"""Patches, the operators that carry their field to the samples, and their radiation."""
