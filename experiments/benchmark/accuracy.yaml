title: Accuracy against time
notes: >-
  Distance to the minimiser for immunohistochemistry (512×512) with σ = 0.1, in float32, against solver time. The peers
  can't be paused, so each of their points is a call of its own. cp and numpy have the papers' steps.
timed: true
base: [dataset=immunohistochemistry, noise.sigma=0.1, dtype=float32, "curves=[]",
       stop=distance, stop.relative=false, stop.tol=1e-4]
sweep:
  - problem: {TV: [model=tv, model.alpha=0.1, stop.reference_tol=1e-7, stop.max_iter=300]}
    method:
      auto: [solver=auto]
      cp: [solver=cp, solver.tau=0.02]
      numpy: [solver=numpy, solver.tau=0.02]
      scikit-image: [solver=skimage, solver.eps=0]
  - problem: {TGV: [model=tgv, model.alpha1=0.1, stop.reference_max_iter=5000, stop.max_iter=1000]}
    method: {auto: [solver=auto], cp: [solver=cp, solver.tau=0.008], numpy: [solver=numpy, solver.tau=0.008]}
quick: {dataset.size: 48, stop.max_iter: 30, stop.reference_max_iter: 500}
outputs:
  - kind: curves
    x: {value: seconds, log: true}
    y: {value: error, label: RMS distance to the minimiser, log: true}
    lines: method
    panels: problem
