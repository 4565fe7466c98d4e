title: The best α of DGTGV and MTGV
source: {paper: komander, figure: 2}
notes: >-
  These are the runs of Tables 1a and 1b. The best α has the highest PSNR, and so the smallest distance to the clean
  image, which the paper uses. As α grows, DGTGV turns into plain TV and its PSNR levels off. Where that level is the
  highest, the α that the search returns is just one point on it.
base: [noise_level=liu, solver=cp, solver.relaxation=1.9, stop.tol=1e-3, dtype=float32, "metrics=[psnr,psnr_max]",
       "curves=[]"]
sweep:
  dataset: [affine, eye, cameraman, moonsurface, barbara]
  noise.sigma: [0.05, 0.1, 0.25]
  model: [dgtgv, mtgv]
  rule:
    best: [parameters=oracle, parameters.precision=0.15, parameters.warn_at_edge=false]
    default: [parameters=default]
  seed: [0, 1, 2, 3]
exclude:  # Nothing is judged on a stand-in, and Barbara is so large that her draws hardly differ.
  - {dataset: [affine, eye], seed: [1, 2, 3]}
  - {dataset: [barbara], seed: [2, 3]}
quick: {dataset: [piecewise_affine], noise.sigma: [0.1], seed: [0], dataset.size: 48}

outputs:
  - {kind: plot, where: {rule: best}, x: noise.sigma, y: {value: alpha, label: Best α, log: true}, lines: dataset,
     panels: model, share: y}
  - kind: curves
    name: search
    title: PSNR against α at σ = 0.1, with the best value circled
    where: {rule: best, noise.sigma: 0.1}
    source: search
    x: {value: weight, label: α, log: true}
    y: {value: psnr, label: PSNR for a peak of 1 (dB)}
    lines: model
    panels: dataset
    mark: max

claims:
  - text: The best α of DGTGV is close to 1.
    quote: all these optimal values are close to 1
    place: §5.1, Fig. 2a
    where: &own {dataset: [cameraman, moonsurface, barbara], rule: best}
    value: {value: alpha, where: {model: dgtgv}, label: Best α, format: .2f}
    by: [dataset, noise.sigma]
    share: 1
    at_least: 0.5
    at_most: 2
    otherwise: not reproduced
    reason: >-
      The paper doesn't say how far it searched, and that decides it. As it goes on to say, the result hardly changes
      above α = 1. Our search goes up to 16, and in some cases finds a slightly higher PSNR far out on that plateau.
      The paper's advice to use α = 1 is sound in our runs too.
    evidence: {value: psnr, where: {model: dgtgv}, minus: {rule: default}, label: PSNR lost by α = 1 (dB)}
    note: We read "close to" as within a factor of 2.
  - text: The best α of MTGV is around 2.
    quote: values around α = 2 seem optimal (while the variance is larger than for DGTGV)
    place: §5.1, Fig. 2b
    where: *own
    value: {value: alpha, where: {model: mtgv}, label: Best α, format: .2f}
    by: [dataset, noise.sigma]
    share: 0.5
    at_least: 1
    at_most: 4
    otherwise: not reproduced
    reason: >-
      The paper doesn't say how far it searched, or how close "around" is. The PSNR is flat near its peak, so the best α
      scatters widely. The paper's advice to use α = 2 is sound in our runs too.
    evidence: {value: psnr, where: {model: mtgv}, minus: {rule: default}, label: PSNR lost by α = 2 (dB)}
    note: We read "around" as within a factor of 2. The paper allows for scatter, so most cases will do.
