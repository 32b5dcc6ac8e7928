"""Water: that which flows above the ground, and that in the pores."""
