title: Accuracy against time
notes: >-
  Each point is a whole call of varexp.restore with just the iterations that reach that distance to the minimiser, as in
  the speed table, which shares the points at 1e-3. The image is immunohistochemistry (512×512) with σ = 0.1, in
  float32. Chambolle–Pock has the papers' steps.
timed: true
base: [dataset=immunohistochemistry, noise.sigma=0.1, dtype=float32, "curves=[]",
       stop=distance, stop.relative=false, stop.every=1]
sweep:
  - problem: {TV: [model=tv, model.alpha=0.1, stop.reference_tol=1e-7]}
    method:
      auto: [solver=auto, repeats=31]
      cp: [solver=cp, solver.tau=0.02, repeats=31]
      numpy: [solver=numpy, solver.tau=0.02, repeats=3]
      scikit-image: [solver=skimage, solver.eps=0, stop.every=0, repeats=5]
    stop.tol: &distances [1e-2, 3e-3, 1e-3, 5e-4]
  - problem: {TGV: [model=tgv, model.alpha1=0.1, model.alpha0=0.2, stop.reference_max_iter=5000]}
    method:
      auto: [solver=auto, repeats=31]
      cp: [solver=cp, solver.tau=0.008, repeats=21]
      numpy: [solver=numpy, solver.tau=0.008, repeats=1]
    stop.tol: *distances
quick: {dataset.size: 32, repeats: 1, stop.tol: [1e-2, 3e-3], stop.reference_max_iter: 500}
outputs:
  - kind: plot
    x: {value: 1000 * call_seconds, label: Time of the call (ms), log: true}
    y: {value: stop.tol, label: RMS distance to the minimiser, log: true}
    points: stop.tol
    lines: method
    panels: problem
    share: y
    labels: {auto: varexp, cp: "Chambolle–Pock, compiled", numpy: "Chambolle–Pock in NumPy"}
