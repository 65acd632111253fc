"""From Bouguer anomalies to the depth of the basement. Gravity is in mGal."""
