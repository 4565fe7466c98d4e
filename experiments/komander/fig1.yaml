title: The best c of DGTV
source: {paper: komander, figure: 1}
notes: >-
  The first stage of DGTV may move the gradient by the share c of its norm. From c = 1 on, the model is plain TV. The
  search ends at c = 0.9999, so a best value on that edge means that the smoothed gradient doesn't help. The first stage
  converges slowly, because its minimum tends to 0 as c tends to 1. To save time, we use two of the five images. The
  peak of the PSNR is the clean image's largest value, which we infer from the paper's tables.
base: [noise_level=liu, solver=cp, solver.relaxation=1.9, stop.tol=1e-3, dtype=float32, "metrics=[psnr,psnr_max]",
       "curves=[]", model=dgtv]
sweep:
  dataset: [cameraman, moonsurface]
  noise.sigma: [0.05, 0.1, 0.25]
  rule:
    best: [parameters=oracle, parameters.low=0.8, parameters.high=0.9999, parameters.precision=0.7,
           parameters.warn_at_edge=false]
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
    y: {value: psnr - peak(psnr), label: PSNR minus the best (dB)}
    share: [x, y]
    panels: [dataset, noise.sigma]
    mark: max
  - kind: table
    name: loss
    title: The best c of DGTV, and what the default of 0.99 loses against it
    where: {rule: best}
    rows: [dataset, noise.sigma]
    value:
      - {value: c, label: Best c, format: .4f}
      - {value: psnr_max, label: PSNR (dB), format: .2f}
      - &loss {value: psnr, minus: {rule: default}, label: PSNR lost by c = 0.99 (dB)}

claims:
  - text: DGTV loses little with c = 0.99, against the best c.
    quote: c ≈ 0.99 seems like a sensible choice
    place: §5.1, Fig. 1
    where: {rule: best}
    value: *loss
    by: [dataset, noise.sigma]
    reduce: max
    at_most: 0.3
    otherwise: not reproduced
    reason: >-
      The paper doesn't say how much a sensible choice may lose. In strong noise our best c lies at the end of the
      search, where DGTV is plain TV.
    evidence: {value: c, label: Best c, format: .4f}
    note: The bound is our tolerance for a PSNR.
