title: Convergence of ALG1 and PDRQ on L2-TV deblurring
source: {paper: bredies, figure: "6"}
notes: >
  The problem and the reference of Fig. 5. The paper runs each solver for 300 seconds. Here they stop at an energy error
  of 1e-6, or after 2,000 iterations.
timed: true
base: [dataset=house, dataset.size=512, model=tv, model.alpha=0.0005, blur=motion, blur.length=40, blur.angle=45,
       noise.sigma=0.01, stop=energy_error, stop.reference_max_iter=3000, stop.tol=1e-6, stop.max_iter=2000, threads=1,
       "curves=[]"]
sweep:
  method:
    alg1: [solver=cp, solver.backend=compiled, solver.tau=6]
    pdrq: [solver=pdrq, solver.sigma=15, solver.tau=0.06666666666666667]
quick: {dataset: camera, dataset.size: 48, blur.length: 7, stop.reference_max_iter: 500, stop.tol: 1e-4}

outputs:
  - kind: curves
    x: [{value: iteration, log: true}, seconds]
    y: {value: error, label: Energy error, log: true}
    lines: method
    labels: {alg1: ALG1, alg2: ALG2, admm: ADMM, pdr: PDR, pdrq: PDRQ}
