import numpy as np
import pytest


@pytest.fixture
def water():
    """A case of a few hundredths of a second."""
    return {
        "mesh": {"min": [0, 0, 0], "max": [600, 300, 300]},
        "medium": {"velocity": 1500},
        "source": [{"position": [150, 150, 150], "frequency": 5}],
        "receivers": {"points": [[450, 150, 150], [350, 100, 200]]},
        "time": {"end": 0.8},
    }


@pytest.fixture
def speeds():
    """Whole numbers that `float16` holds, and that differ along each axis of a 7 x 4 x 5 grid."""
    i, j, k = np.ogrid[:7, :4, :5]
    return 1500.0 + 8 * i + 32 * j + 96 * k


@pytest.fixture
def gridded(water, speeds):
    water["medium"] = {"velocity": {"values": speeds, "spacing": [100, 100, 75]}}
    return water
