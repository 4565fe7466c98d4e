title: The best α of DGTGV and MTGV
source: {paper: komander, figure: 2}
notes: >
  These are the runs of Table 1a. The highest PSNR is the smallest distance to the clean image, which the paper uses.
  As α grows, DGTGV turns into plain TV and its PSNR levels off. Where that level is the best, the α that the search
  returns is just one point on it.
base: [parameters=oracle, noise_level=liu, solver=cp, solver.relaxation=1.9, stop.tol=1e-3, dtype=float32, "curves=[]"]
sweep:
  dataset: [affine, eye, cameraman, moonsurface, barbara]
  noise.sigma: [0.05, 0.1, 0.25]
  model: [dgtgv, mtgv]
  seed: [0, 1, 2]
quick: {dataset: [piecewise_affine], noise.sigma: [0.1], seed: [0], dataset.size: 48}

outputs:
  - {kind: plot, x: noise.sigma, y: {value: alpha, label: Best α}, lines: dataset, panels: model}
  - kind: curves
    name: search
    title: PSNR against α at σ = 0.1, with the best value circled
    where: {noise.sigma: 0.1}
    source: search
    x: {value: weight, label: α, log: true}
    y: psnr
    lines: model
    panels: dataset
    mark: max

claims:
  - text: The best α of DGTGV is close to 1.
    value: {value: alpha, where: {model: dgtgv}, label: Best α, format: .2f}
    by: [dataset, noise.sigma]
    reduce: median
    at_least: 0.75
    at_most: 1.25
    note: The bounds are the tolerance for a weight, 25%.
  - text: The best α of MTGV is around 2.
    value: {value: alpha, where: {model: mtgv}, label: Best α, format: .2f}
    by: [dataset, noise.sigma]
    reduce: median
    at_least: 1.5
    at_most: 2.5
    note: The bounds are the tolerance for a weight, 25%.
