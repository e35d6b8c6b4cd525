"""Far fields from amplitudes alone, measured on two or more planes."""
