"""Measures the Tessera plugin from outside, beside other encoders. `bench/README.md` has the method."""

from pathlib import Path

PROJECT = Path(__file__).resolve().parents[2]
