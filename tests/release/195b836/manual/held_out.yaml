title: TV against TGV
sweep:
  dataset: test/
  noise.sigma: [0.05, 0.1]
  seed: range(5)
  method:
    TV: [model=tv, "model.alpha=tag(log,interval(0.01,0.3))"]
    TGV: [model=tgv, "model.alpha1=tag(log,interval(0.01,0.3))", "model.alpha0=tag(log,interval(0.02,1))"]
tune: {dataset: train/, seed: 0, metric: psnr, trials: 20}
outputs:
  - {kind: table, rows: [dataset, noise.sigma], columns: method, value: psnr}
