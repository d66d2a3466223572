"""Finite-size scaling, as in the paper's Appendix B."""
