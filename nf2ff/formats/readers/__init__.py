"""One module for each format of scan file, whose `read` returns a `RawScan`.

Those that `recognition` lists also have `recognises`; `nec` is a short one to start from. The others read what
is found in a container: `openems` and `cst` in HDF5, and `workbook`, `touchstone` and `sweep_tables` (the last two
with `point_files`) in a zip or folder. Plain tables, such as CSV and CST's ASCII export, are read by `tables`.
"""
