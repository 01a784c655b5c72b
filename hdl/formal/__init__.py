"""Proofs that a core keeps the handshake rules, and that none of its sums overflows."""

from ecgrtl.hdl.formal.prove import Claim, Proof, prove

__all__ = ["Claim", "Proof", "prove"]
