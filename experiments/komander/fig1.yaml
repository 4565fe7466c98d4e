title: The best c of DGTV
source: {paper: komander, figure: 1}
notes: >
  The first stage of DGTV may move the gradient by the share c of its norm. From c = 1 on, the model is plain TV. The
  search ends at c = 0.9999, so a best value on that edge means that the smoothed gradient doesn't help.
base: [model=dgtv, noise_level=liu, solver=cp, solver.relaxation=1.9, stop.tol=1e-3, dtype=float32, "curves=[]"]
sweep:
  dataset: [affine, eye, cameraman, moonsurface, barbara]
  noise.sigma: [0.05, 0.1, 0.25]
  rule:
    best: [parameters=oracle, parameters.low=0.8, parameters.precision=0.3]
quick: {dataset: [piecewise_affine], noise.sigma: [0.1], dataset.size: 32}

outputs:
  - {kind: plot, x: noise.sigma, y: {value: c, label: Best c}, lines: dataset}
  - kind: curves
    name: search
    title: PSNR of DGTV against c, with the best value circled
    source: search
    x: {value: 1 - weight, label: 1 − c, log: true}
    y: psnr
    panels: [dataset, noise.sigma]
    mark: max

claims:
  - text: The best c of DGTV is close to 0.99.
    value: {value: c, label: Best c, format: .3f}
    by: [dataset, noise.sigma]
    reduce: median
    at_least: 0.98
    at_most: 1
