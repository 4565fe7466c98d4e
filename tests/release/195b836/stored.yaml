# `varexp reproduce stored.yaml --no-mlflow --out .` made the folder `store` under 195b836, and `runs.csv` is its `load_runs`.
title: Runs of each kind
base: [dataset=piecewise_affine, dataset.size=20, noise.sigma=0.05]
sweep:
  seed: [0, 1]
  method:
    TV: [model=tv, "model.alpha=interval(0.01,0.2)"]
    Weight map: [model=tv, parameters=platv]
    Deblurring: [model=tv, blur=gaussian, blur.sigma=0.8, blur.boundary=mirror]
    CT: [model=tv, operator=radon, operator.views=12]
    MRI: [model=tv, operator=fourier]
    NL-means: [model=nl_means]
tune: {seed: 2, trials: 2}
outputs:
  - {kind: table, rows: method, value: [psnr, ssim]}
