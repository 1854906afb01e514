"""Panels that show values and emit signals."""
