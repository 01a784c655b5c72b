"""How a long loop that is written as many small functions is compiled.

Without its runtime, Numba counts no references to the arrays that pass between them. They may then make no array.
"""

import numba

#: For the function that Python calls. It is kept on disk, with all that it calls.
entry = numba.njit(cache=True, nogil=True, _nrt=False)

#: For those that only compiled code calls. Leaving out the way in from Python saves most of the time to compile.
inner = numba.njit(_nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)

#: The same, for those that run for each value, and so are not worth a call.
inlined = numba.njit(_nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True)
