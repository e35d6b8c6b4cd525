"""Write the example scans in this folder: python data/make_scans.py"""

from pathlib import Path

import nf2ff
from nf2ff.examples import APERTURE, HORN


def scans() -> dict[str, nf2ff.Scan]:
    return {
        "horn.h5": nf2ff.example_scan("horn"),
        "horn_five_planes.h5": HORN.five_plane_scan(side=16),
        "aperture_five_planes.h5": APERTURE.five_plane_scan(side=12),
    }


if __name__ == "__main__":
    for name, scan in scans().items():
        nf2ff.write_scan(scan, Path(__file__).with_name(name))
