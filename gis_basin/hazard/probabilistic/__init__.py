"""From the hazard on rock to that at the ground, here or in OpenQuake."""
