import subprocess
import sys

USER = """
import helper
from nf2ff.compiled import kernel

@kernel(uses=helper.__file__)
def answer():
    return helper.VALUE

print(answer())
"""


def test_a_cached_kernel_is_rebuilt_when_a_file_that_it_uses_changes(tmp_path):
    (tmp_path / "user.py").write_text(USER)
    for value in ("16", "320"):
        (tmp_path / "helper.py").write_text(f"VALUE = {value}")
        assert subprocess.check_output([sys.executable, "user.py"], cwd=tmp_path, text=True).strip() == value
