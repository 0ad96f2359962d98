"""The total uncertainty: errors that do not average away, added to those of the fit.

`priors` says how large they are expected to be. `linearised` finds what each point's error is made of (`features`):
errors of the observable (`field`) and of the fluid (`physics`). `systematic` weighs them against the residuals
(`regression`), with a bounded number of points (`pooling`), and averages over their sizes (`tempering`).
`outlook` says what would be left of them after further measurements.
"""
