title: How CPS, APS and pAPS approach the weight
source: {paper: langer, figure: [5, 6]}
notes: >-
  The noise has σ = 0.3, as the paper's text and PSNR say; its captions have 0.03. The usual Shepp–Logan phantom
  stands in for the paper's.
  The inner solver is `auto` in place of the paper's Chambolle–Pock; langer/solvers compares the two.
base: [model=tv, solver=auto, dtype=float32, "curves=[]", dataset=phantom, noise.sigma=0.3]
sweep:
  parameters: [cps, aps, paps]
  parameters.alpha0: [1, 1e-1, 1e-2]
quick: {parameters.alpha0: [1e-2], dataset.size: 32, noise.sigma: 0.1, parameters.tol: 1e-2}
outputs:
  - kind: curves
    name: quotient
    shows: Fig. 5
    title: Hᵖ/α along the iterations from α₀ = 0.01. The convergence proofs need it to fall as α grows.
    where: {parameters: [paps, aps], parameters.alpha0: 1e-2}
    source: search
    x: {value: alpha, label: α, log: true}
    y: {value: H ** p / alpha, label: Hᵖ / α}
    panels: parameters
    labels: {aps: APS, paps: pAPS}
  - kind: curves
    name: weight
    shows: Fig. 6
    source: search
    x: {value: step, label: Outer iteration + 1, log: true}
    y: {value: alpha, label: α, log: true}
    lines: parameters.alpha0
    panels: parameters
    wrap: 3
    labels: {parameters.alpha0: α₀, cps: CPS, aps: APS, paps: pAPS}
