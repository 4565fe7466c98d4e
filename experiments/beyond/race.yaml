title: A race of solvers on deblurring
notes: >-
  The `camera` at 128×128 pixels, with a periodic Gaussian blur and noise of σ = 0.01. Every solver has its default steps,
  one thread and the same operators, and stops at an energy error of 1e-5. ADMM and PDR take the Fourier step, and
  Chambolle–Pock has the blur inside its proximal map. FISTA's inner iterations for TV count in its time, and not in its
  iterations. The primal-dual methods depend strongly on their steps, so tune those before you rank them.
timed: true
base: [dataset=camera, dataset.size=128, blur=gaussian, noise.sigma=0.01, model.alpha=0.002, stop=energy_error,
       stop.tol=1e-5, "stop.milestones=[1e-3,1e-5]", stop.max_iter=10000, stop.reference_tol=1e-7, threads=1, "curves=[]"]
sweep:
  regulariser: {TV: [model=tv], Wavelets: [model=wavelet_l1]}
  method:
    FISTA: [solver=fista]
    FISTA with restarts: [solver=fista, solver.restart=true]
    Condat–Vũ: [solver=condat_vu]
    Chambolle–Pock: [solver=cp, solver.backend=compiled]
    ADMM: [solver=admm]
    PDR: [solver=pdr]
quick: {dataset.size: 24, stop.max_iter: 30, stop.reference_max_iter: 200}

outputs:
  - kind: curves
    x: [{value: iteration, log: true}, {value: seconds, log: true}]
    y: {value: error, label: Energy error, log: true}
    lines: method
    panels: regulariser
    wrap: 2
  - kind: table
    name: totals
    rows: [regulariser, method]
    value:
      - {value: iterations_to_1e-03, label: Iterations to 1e-3, format: .0f}
      - {value: seconds_to_1e-03, label: Seconds to 1e-3}
      - {value: iterations_to_1e-05, label: Iterations to 1e-5, format: .0f}
      - {value: seconds_to_1e-05, label: Seconds to 1e-5}
    note: Iteration counts are rounded up to the next check of the stopping rule, by at most 5%.
