"""From a case and its files to a mesh, and to where the soil lies in it."""
