"""Maps of site parameters and amplification from a Model."""
