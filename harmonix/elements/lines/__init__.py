"""Overhead lines and cables."""
