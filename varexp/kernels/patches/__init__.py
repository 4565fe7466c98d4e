"""The loops of the model `patches`: find groups of similar patches, and denoise each group."""
