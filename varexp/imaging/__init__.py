"""Image files, datasets, blur, noise, noise estimators and metrics."""
