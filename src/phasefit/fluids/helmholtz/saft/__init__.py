"""PC-SAFT: a sum of terms in the packing fraction, each with its derivatives written out."""
