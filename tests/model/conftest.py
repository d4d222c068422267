import numpy as np
import pytest

import upcross
from upcross.model.options import METHODS


@pytest.fixture(scope="session", params=METHODS)
def strict(request, events):
    """A small model that rejects often: its breaking limit cuts deep into the tail, and its regions overlap."""
    limit = -float(np.quantile(events.w_dot.min(axis=1), 0.04)) / 9.81
    return upcross.fit(
        events, method=request.param, n_pc=6, n_tail=200, tail_models=["+pc1", "+I_un", "-pc2"], breaking_limit=limit
    )
