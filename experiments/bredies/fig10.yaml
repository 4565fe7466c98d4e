title: Convergence of ALG1 and PDRQ on L2-TGV denoising
source: {paper: bredies, figure: "10"}
notes: >
  The problem of Fig. 9 with 10% noise. The paper runs each solver for 500 seconds. Here they end at a gap of 3e-5.
timed: true
base: [dataset=rocket, "dataset.size=[357,512]", model=tgv, stop=cw_gap, noise.sigma=0.1, model.alpha1=0.1,
       stop.tol=3e-5, "stop.milestones=[3e-5]", threads=1, "curves=[]"]
sweep:
  method:
    alg1: [solver=cp, solver.backend=compiled, solver.tau=0.05]
    pdrq: [solver=pdrq, solver.sigma=4]
quick: {dataset.size: 32, stop.tol: 1e-4}

outputs:
  - kind: curves
    x: [{value: iteration, log: true}, seconds]
    y: {value: error, label: Gap (35) per pixel, log: true}
    lines: method
    labels: {alg1: ALG1, alg2: ALG2, admm: ADMM, pdr: PDR, pdrq: PDRQ}
