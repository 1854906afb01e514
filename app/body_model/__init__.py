"""Lets the operator choose the conductor in which sources are placed."""
