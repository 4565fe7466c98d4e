title: Deblurring with one weight and with weight maps
source: {paper: langer, table: 5}
notes: >-
  The cameraman and Barbara are the paper's images, and get four draws of the noise. We infer from the paper's tables
  that its Barbara is the top right quarter of the usual one. The usual Shepp–Logan phantom stands in for the paper's,
  and the peppers for Lena, with one draw each. SA-TV is our reconstruction, and gets one draw. The paper
  doesn't say what its blur does at the border, and ours is periodic. To save time, the rules stop at |H − B| ≤ 1e-4·B,
  where the paper has 1e-5. The inner solver is `auto`, in place of the paper's surrogate iteration. The experiment
  `langer/solvers` compares the two.
base: [model=tv, solver=auto, dtype=float32, "curves=[]", blur=gaussian, blur.size=5, blur.sigma=10, stop.tol=1e-3]
sweep:
  dataset: [phantom, cameraman, barbara_langer, peppers]
  noise.sigma: [0.3, 0.1, 0.05]
  method:
    paps: [parameters=paps, parameters.alpha0=1e-2, parameters.tol=1e-4]
    satv: [parameters=satv, parameters.lambda0=1e-4, parameters.inner_max_iter=400]
    latv: [parameters=latv, parameters.alpha0=1e-2, parameters.tol=1e-4]
    platv: [parameters=platv, parameters.alpha0=1e-2, parameters.tol=1e-4]
  seed: [0, 1, 2, 3]
exclude:
  - {dataset: [phantom, peppers], seed: [1, 2, 3]}
  - {method: satv, seed: [1, 2, 3]}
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
    rename: {barbara_langer: barbara, peppers: lena}
    metrics: [psnr, ssim]
    tolerances: {ssim: 0.01}
    spread: true
    differences: {baseline: paps}
    notes:
      - method: satv
        becomes: reconstruction
        text: The paper compares against SA-TV without describing it, so this is our reconstruction.
      - method: platv
        explains: false
        text: Our pLATV averages its update over each window, as LATV does. The paper's listing doesn't.
      - verdict: differs
        image: cameraman
        setting: sigma=0.3
        method: paps
        explains: false
        text: The paper's own solver gives about the same value as ours for this cell, in `langer/solvers`.
claims:
  - text: With blur, pLATV beats SA-TV in nearly every case.
    quote: the LATV- as well as the pLATV-algorithm outperforms the SA-TV-algorithm for nearly any example
    place: §6.4, Table 5
    where: {dataset: [cameraman, barbara_langer]}
    value: {value: psnr, where: {method: platv}, minus: {method: satv}, label: PSNR of pLATV minus that of SA-TV (dB)}
    by: [dataset, noise.sigma]
    reduce: median
    at_least: 0
    comparable: false
    reason: Our SA-TV is a reconstruction, so it says nothing about the method that the paper ran.
