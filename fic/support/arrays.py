"""Short names for the array types in annotations."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Bytes = NDArray[np.uint8]
Choices = NDArray[np.int8]
Floats = NDArray[np.float32]
Ints = NDArray[np.int32]
Samples = NDArray[np.uint16]
