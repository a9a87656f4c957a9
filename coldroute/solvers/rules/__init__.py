"""Kernels for routes under the rules that `model.rules` names. Other problems never load them."""
