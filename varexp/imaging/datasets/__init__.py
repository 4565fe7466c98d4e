"""Images to experiment on: the papers', scikit-image's, generated ones and a user's own."""
