title: A running average against published solvers
timed: true
base: [dataset=camera, dataset.size=64, model.alpha=0.1, stop=energy_error, stop.tol=1e-5, threads=1]
sweep:
  method:
    Golden ratio: [solver=golden]
    Chambolle–Pock: [solver=cp, solver.backend=compiled]
    ALG2: [solver=alg2]
    PDRQ: [solver=pdrq]
outputs:
  - {kind: curves, x: [iteration, seconds], y: {value: error, label: Energy error, log: true}, lines: method}
  - {kind: table, name: totals, rows: method, value: [iterations, seconds]}
