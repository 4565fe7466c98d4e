title: Removing salt-and-pepper noise
source: {paper: langer, table: 6}
notes: >-
  Only the cameraman is the paper's own image, and it gets three noise draws. The usual Shepp–Logan phantom, another
  crop of Barbara, and the peppers for Lena stand in for the others, with one draw each. SA-TV is a reconstruction.
  The inner solver is `auto`, on the exact L1 problem. The paper's alternating and Newton methods smooth that problem;
  langer/solvers compares them with it.
base: [model=tv, model.fidelity=l1, solver=auto, dtype=float32, "curves=[]", noise=salt_and_pepper]
sweep:
  dataset: [phantom, cameraman, barbara256, peppers]
  noise.pepper, noise.salt: [[0.3, 0.3], [0.1, 0.1], [0.05, 0.05]]
  method:
    paps: [parameters=paps, parameters.alpha0=1e-2]
    satv: [parameters=satv, parameters.lambda0=0.2]
    platv: [parameters=platv, parameters.alpha0=1e-2]
  seed: [0, 1, 2]
exclude:
  - {dataset: [phantom, barbara256, peppers], seed: [1, 2]}
quick: {dataset: [cameraman], "noise.pepper, noise.salt": [[0.1, 0.1]], seed: [0], dataset.size: 32}
outputs:
  - kind: table
    rows: [dataset, noise.salt]
    columns: method
    value: [psnr, ssim, mae]
    labels: {noise.salt: r₁ = r₂, paps: pAPS, satv: SA-TV, platv: pLATV}
published:
  - setting: "r1_and_r2={noise.salt}"
    method: "{method}"
    rename: {barbara256: barbara, peppers: lena}
    metrics: [psnr, ssim, mae]
    notes:
      - method: satv
        verdict: differs
        text: SA-TV for L1 is a reconstruction, and its step and its limit for λ are our own.
      - method: platv
        verdict: differs
        text: >-
          Probably the path of the weight map, which can only grow: the paper's Newton method smooths the L1 problem,
          and so takes other steps from a small weight than an exact solver does.
      - method: paps
        verdict: differs
        text: >-
          Probably the noise draw. B is an expectation, and the weight moves with the number of impulses that a
          draw happens to have.
