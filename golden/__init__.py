"""Specs, float and fixed-point models, measures and record readers. No hardware tool is imported here.

The packages are in five layers. Each imports only from its own and from those listed before it.

1. Plumbing: `support`.
2. Number formats and building blocks: `fixed`, `spec`, `blocks`, `metrics`.
3. Recordings and their reference beats: `records`, `beats`.
4. The cores' models: `chain`, `compressor`, `lpc`, `codec`, `beatcodec`, `tkeo`, `ctkeo`, `prefilter`, `qrs`,
   `rhythm`, `shape`.
5. Tools built on them: `ecgz`, `c_decoder`, `monitor`, `detection`, `noise`, `denoise`, `classify`.
"""

from ecgrtl.golden.spec import Spec, choice, integer
from ecgrtl.golden.support.errors import EcgrtlError, InputError, InputWarning, ToolError
from ecgrtl.golden.support.numba_cache import allow_read_only_install as _allow_read_only_install

__all__ = ["EcgrtlError", "InputError", "InputWarning", "Spec", "ToolError", "choice", "integer"]

_allow_read_only_install()
