"""An additive model of default: a curve for each indicator, smoothed as far as the data bear."""
