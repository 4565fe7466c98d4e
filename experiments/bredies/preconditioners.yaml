title: The preconditioners, ranked
source: {paper: bredies, table: "3"}
notes: >
  The paper lists these preconditioners and does not compare them. Here each serves PDRQ on one L2-TV problem, with α =
  0.5 and σ = 12, until the relative gap is 1e-4. The block sweeps are for TGV alone, so a second table ranks them on
  L2-TGV, with α₁ = 0.1 and σ = 12, until 1e-3. Times include the set-up.
timed: true
base: [dataset=camera, noise.sigma=0.1, solver=pdrq, solver.sigma=12, "stop.milestones=[1e-2]", threads=1, "curves=[]"]
sweep:
  - problem: {tv: [model=tv, model.alpha=0.5, dataset.size=256, stop.tol=1e-4]}
    method:
      red-black, 1 sweep: ["solver.preconditioner=red_black"]
      red-black, 3 sweeps: ["solver.preconditioner={name:red_black,sweeps:3}"]
      red-black, 8 sweeps: ["solver.preconditioner={name:red_black,sweeps:8}"]
      FFT: ["solver.preconditioner=fft"]
      exact: ["solver.preconditioner=exact"]
      symmetric Gauss–Seidel: ["solver.preconditioner=ssor"]
      SSOR, ω = 1.5: ["solver.preconditioner={name:ssor,omega:1.5}"]
      symmetrised SOR, ω = 1.5: ["solver.preconditioner={name:symmetrised,inner:{name:sor,omega:1.5}}"]
      split red-black: ["solver.preconditioner={name:split,inner:red_black}"]
      damped Jacobi: ["solver.preconditioner=jacobi"]
      damped Jacobi, 3 times: ["solver.preconditioner={name:repeated,inner:jacobi,times:3}"]
      Richardson: ["solver.preconditioner=richardson"]
  - problem: {tgv: [model=tgv, model.alpha1=0.1, dataset.size=96, stop.tol=1e-3]}
    method:
      block red-black, 1 sweep: ["solver.preconditioner=block_red_black"]
      block red-black, 3 sweeps: ["solver.preconditioner={name:block_red_black,sweeps:3}"]
      Remark 3, 3 sweeps: ["solver.preconditioner={name:block_red_black,sweeps:3,recorrect:true}"]
      exact: ["solver.preconditioner=exact"]
      symmetric Gauss–Seidel: ["solver.preconditioner=ssor"]
      Richardson: ["solver.preconditioner=richardson"]
quick: {dataset.size: 24, stop.tol: 1e-2}

outputs:
  - kind: table
    where: {problem: tv}
    rows: method
    value: &cost
      - {value: iterations_to_1e-02, label: Iterations to 1e-2, format: .0f}
      - iterations
      - seconds
      - setup_seconds
    note: &rounded Iteration counts are rounded up to the next check of the stopping rule, by at most 5%.
  - kind: table
    name: tgv
    title: The preconditioners on L2-TGV
    where: {problem: tgv}
    rows: method
    value: *cost
    note: *rounded
  - {kind: plot, name: cost, where: {problem: tv}, x: {value: method, label: Preconditioner}, y: seconds, style: bars}

claims:
  - text: With one red-black sweep, PDRQ needs about as few iterations as with the exact linear solve.
    quote: the symmetric Red-Black Gauss-Seidel is an effective preconditioner
    place: §7
    where: {problem: tv}
    value:
      value: iterations
      where: {method: "red-black, 1 sweep"}
      divided_by: {method: exact}
      label: Iterations with one sweep, divided by those with the exact solve
    at_most: 1.25
    otherwise: not reproduced
    reason: The problem and the step are our choice.
