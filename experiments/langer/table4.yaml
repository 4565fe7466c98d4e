title: Removing Gaussian noise with one weight and with weight maps
source: {paper: langer, table: 4}
notes: >-
  Only the cameraman is the paper's own image, and it gets three noise draws. The usual Shepp–Logan phantom, another
  crop of Barbara, and the peppers for Lena stand in for the others, with one draw each. SA-TV is a reconstruction.
  The inner solver is `auto` in place of the paper's Chambolle–Pock; langer/solvers compares the two.
base: [model=tv, solver=auto, dtype=float32, "curves=[]"]
sweep:
  dataset: [phantom, cameraman, barbara256, peppers]
  noise.sigma: [0.3, 0.1, 0.05, 0.01]
  method:
    paps: [parameters=paps, parameters.alpha0=1e-4]
    satv: [parameters=satv, parameters.lambda0=1e-4]
    latv: [parameters=latv, parameters.alpha0=1e-4]
    platv: [parameters=platv, parameters.alpha0=1e-4]
  seed: [0, 1, 2]
exclude:
  - {dataset: [phantom, barbara256, peppers], seed: [1, 2]}
quick: {dataset: [cameraman], noise.sigma: [0.1], seed: [0], dataset.size: 32}
outputs:
  - kind: table
    rows: [dataset, noise.sigma]
    columns: method
    value: [psnr, ssim]
    labels: {noise.sigma: σ, paps: pAPS, satv: SA-TV, latv: LATV, platv: pLATV}
published:
  - setting: "sigma={noise.sigma}"
    method: "{method}"
    rename: {barbara256: barbara, peppers: lena}
    metrics: [psnr, ssim]
    notes:
      - method: satv
        verdict: differs
        text: >-
          SA-TV is a reconstruction. It at least doubles λ in each step and stops at the first H ≤ B, so its result
          depends on details that the paper doesn't give.
claims:
  - text: For σ ≤ 0.1, pLATV's weight map gives a higher PSNR than pAPS's one weight.
    where: {noise.sigma: [0.1, 0.05, 0.01]}
    value: {value: psnr, where: {method: platv}, minus: {method: paps}}
    by: [dataset, noise.sigma]
    reduce: min
    at_least: 0
  - text: At σ = 0.3, SA-TV is clearly worse than pAPS.
    where: {noise.sigma: 0.3}
    value: {value: psnr, where: {method: satv}, minus: {method: paps}}
    by: dataset
    at_most: -0.3
