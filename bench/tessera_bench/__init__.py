"""Measures the Tessera plugin from outside, beside other encoders. See `bench/README.md`."""

from pathlib import Path

PROJECT = Path(__file__).resolve().parents[2]
