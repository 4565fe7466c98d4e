title: The estimate of ν₁ for random-valued impulses, as LATV and pLATV proceed
source: {paper: langer, figure: [2, 3]}
notes: >-
  ν₁ depends on the clean image, for which the rules put in their current one. That is the noisy image until the weight
  passes about 0.29, so LATV starts just below that, and not at 0.01. pLATV has Table 7's floor. LATV can't take a step
  back, and keeps varexp's floor of 0.8.
  The inner solver is `auto` in place of the paper's semismooth Newton method; langer/solvers compares the two.
base: [model=tv, model.fidelity=l1, solver=auto, dtype=float32, "curves=[]", dataset=cameraman, noise=random_impulse]
sweep:
  method:
    latv: [parameters=latv, parameters.alpha0=0.25, parameters.p=0.125]
    platv: [parameters=platv, parameters.alpha0=1e-2, parameters.floor=1e-2]
  noise.rate: [0.3, 0.1, 0.05]
quick: {noise.rate: [0.3], dataset.size: 32}
outputs:
  - kind: curves
    source: search
    x: {value: outer_iteration, label: Outer iteration}
    y: {value: nu, label: ν₁}
    panels: [method, noise.rate]
    wrap: 3
    labels: {noise.rate: r, latv: LATV, platv: pLATV}
