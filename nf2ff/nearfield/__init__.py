"""What fitted sources tell of the antenna itself: the fields before it, and what is wrong with its aperture.

All of it comes from what a stored result holds. The solvers are imported only inside functions, as the service's web
process loads these records.
"""
