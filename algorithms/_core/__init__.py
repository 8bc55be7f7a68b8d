"""Numerics that the shipped plugins share. Not a public interface."""
