"""Turning integrals into vectors and matrices."""

from femheat.fem.assembly.assembler import Assembler, SerialAssembler, default_assembler

__all__ = ["Assembler", "SerialAssembler", "default_assembler"]
