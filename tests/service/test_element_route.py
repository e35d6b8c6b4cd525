import numpy as np
import pytest


def test_a_pasted_table_of_elements_is_read(server):
    found = server.http.post("/v1/elements", content="y (cm);x (cm)\n0;-0,75\n1;0,75").json()
    assert found == pytest.approx(np.array([[-0.0075, 0], [0.0075, 0.01]]))
    assert server.http.post("/v1/elements?kind=weights", content="0 dB, 90°\n-3 dB, 0°").json() == [[0, 90], [-3, 0]]
    refusal = server.http.post("/v1/elements", content="1 0\n2\n3 0")
    assert refusal.status_code == 422
    assert "Line 2" in refusal.json()["detail"]
