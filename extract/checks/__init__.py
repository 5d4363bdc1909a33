"""Tests anybody's card in ngspice, as a designer would use it. docs/check.md describes each rule."""
