"""A datapath of your own, as a list of stages: filters, wavelets, Teager energy, sums and products.

`spec` reads the list. `graph` turns it into nodes, and `words` gives each node its format from the `worst_case`. Both
models, and the RTL, then run those nodes. Each kind of stage is one class in `operations/`.
"""

from ecgrtl.golden.chain.fixed_model import FixedChain
from ecgrtl.golden.chain.float_model import FloatChain
from ecgrtl.golden.chain.spec import ChainSpec

__all__ = ["ChainSpec", "FixedChain", "FloatChain"]
