"""What the subcommands of `nf2ff` share: their flags, the files that they write, and batches."""
