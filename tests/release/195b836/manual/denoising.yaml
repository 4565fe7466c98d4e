title: Denoising at σ = 0.1, with weights tuned on other images
base: [noise.sigma=0.1, dtype=float32, stop.tol=1e-3, "curves=[]"]
sweep:
  dataset: test/
  seed: range(5)
  method:
    TV: [model=tv, "model.alpha=tag(log,interval(0.02,0.2))"]
    TGV: [model=tgv, "model.alpha1=tag(log,interval(0.02,0.2))", "model.alpha0=tag(log,interval(0.02,0.5))"]
    NL-means: [model=nl_means, "model.strength=interval(0.5,2)"]
tune: {dataset: train/, seed: 0, metric: psnr, trials: 15}
outputs:
  - kind: table
    rows: dataset
    columns: method
    value: [psnr, ssim]
    highlight: true
    mean: true
    labels: &names {astronaut.png: Astronaut, camera.png: Camera, coins.png: Coins}
  - kind: images
    name: panels
    title: The results for the first draw of the noise
    rows: dataset
    columns: method
    labels: *names
    inset: true
    width: page
    font: serif
