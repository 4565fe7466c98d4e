title: Deblurring with one weight and with weight maps
source: {paper: langer, table: 5}
notes: >-
  Only the cameraman is the paper's own image, and it gets three noise draws. The usual Shepp–Logan phantom, another
  crop of Barbara, and the peppers for Lena stand in for the others, with one draw each. SA-TV is a reconstruction.
  The blur is periodic; the paper doesn't say what its blur does at the border. The rules stop at
  |H − B| ≤ 1e-4·B.
  The inner solver is `auto` in place of the paper's surrogate iteration; langer/solvers compares the two.
base: [model=tv, solver=auto, dtype=float32, "curves=[]", blur=gaussian, blur.size=5, blur.sigma=10, stop.tol=1e-3]
sweep:
  dataset: [phantom, cameraman, barbara256, peppers]
  noise.sigma: [0.3, 0.1, 0.05]
  method:
    paps: [parameters=paps, parameters.alpha0=1e-2, parameters.tol=1e-4]
    satv: [parameters=satv, parameters.lambda0=1e-4, parameters.inner_max_iter=400]
    latv: [parameters=latv, parameters.alpha0=1e-2, parameters.tol=1e-4]
    platv: [parameters=platv, parameters.alpha0=1e-2, parameters.tol=1e-4]
  seed: [0, 1, 2]
exclude:
  - {dataset: [phantom, barbara256, peppers], seed: [1, 2]}
quick: {dataset: [cameraman], noise.sigma: [0.05], seed: [0], dataset.size: 32}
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
      - method: [paps, latv, platv]
        verdict: differs
        text: >-
          The cause is unknown. These rules come out about 0.25 dB above the paper at σ = 0.05 and 0.1, and more at 0.3,
          where the weight is most sensitive to the draw. The paper's own solver gives the same value as ours
          (langer/solvers). The paper doesn't say how its blur treats borders, or how far it iterates.
claims:
  - text: With blur, pLATV beats SA-TV in most cases.
    value: {value: psnr, where: {method: platv}, minus: {method: satv}}
    by: [dataset, noise.sigma]
    reduce: median
    at_least: 0
