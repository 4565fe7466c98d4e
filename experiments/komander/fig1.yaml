title: The best c of DGTV
source: {paper: komander, figure: 1}
notes: >
  The first stage of DGTV may move the gradient by the share c of its norm. From c = 1 on, the model is plain TV. The
  search ends at c = 0.9999, so a best value on that edge means that the smoothed gradient doesn't help. The first
  stage converges slowly, because its minimum tends to 0 as c tends to 1. For that reason, Barbara is a 256×256 detail.
base: [model=dgtv, noise_level=liu, solver=cp, solver.relaxation=1.9, stop.tol=1e-3, dtype=float32, "curves=[]"]
sweep:
  dataset: [affine, eye, cameraman, moonsurface, barbara256]
  noise.sigma: [0.05, 0.1, 0.25]
  rule:
    best: [parameters=oracle, parameters.low=0.8, parameters.high=0.9999, parameters.precision=0.7]
    default: [parameters=default]
quick: {dataset: [piecewise_affine], noise.sigma: [0.1], dataset.size: 32}

outputs:
  - {kind: plot, where: {rule: best}, x: noise.sigma, y: {value: c, label: Best c}, lines: dataset}
  - kind: curves
    name: search
    title: PSNR of DGTV against c, with the best value circled
    where: {rule: best}
    source: search
    x: {value: 1 - weight, label: 1 − c, log: true}
    y: psnr
    panels: [dataset, noise.sigma]
    mark: max
  - kind: table
    name: loss
    title: The best c of DGTV, and what the default of 0.99 loses against it
    where: {rule: best}
    rows: [dataset, noise.sigma]
    value:
      - {value: c, label: Best c, format: .4f}
      - psnr
      - &loss {value: psnr, minus: {rule: default}, label: Loss in PSNR (dB)}
    note: The images affine and eye stand in for the paper's.

claims:
  - text: For DGTV, c = 0.99 is a good default.
    where: {rule: best}
    value: *loss
    by: [dataset, noise.sigma]
    reduce: mean
    at_most: 0.3
    note: The bound is the tolerance for PSNR.
