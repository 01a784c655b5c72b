"""WFDB's beat symbols, in the five classes of ANSI/AAMI EC57."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

#: Normal, supraventricular, ventricular, fusion, and paced or unknown. As in de Chazal, O'Dwyer and Reilly,
#: atrial and nodal escape beats count as normal.
AAMI_CLASSES = {"N": "NLRBej", "S": "AaJSn", "V": "VEr", "F": "F", "Q": "/fQ?"}

CLASS_OF_SYMBOL = {symbol: name for name, symbols in AAMI_CLASSES.items() for symbol in symbols}


def aami_class(symbols: ArrayLike) -> NDArray[np.str_]:
    """The class of each symbol, or an empty string for one that marks no beat."""
    return np.array([CLASS_OF_SYMBOL.get(symbol, "") for symbol in np.atleast_1d(symbols)], dtype="U1")
