"""Equilibria of flexible offers, in unrounded tenths of a MW and cents."""
