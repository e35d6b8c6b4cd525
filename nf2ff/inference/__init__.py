"""One statistical model of a scan: the antenna, the range's errors and the noise. `learning.py` is the way in."""
