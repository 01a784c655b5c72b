import math

import pytest

from ecgrtl.scripts.energy_table import break_even_nj


def test_an_encoder_pays_once_the_bits_that_it_saves_cost_what_it_spends():
    assert break_even_nj(spent_nj=5, saved_bits=0.25) == pytest.approx(20)
    assert break_even_nj(spent_nj=-1, saved_bits=0.25) == 0
    assert math.isnan(break_even_nj(spent_nj=5, saved_bits=0))
