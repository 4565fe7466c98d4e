title: Removing Gaussian noise with one weight and with weight maps
source: {paper: langer, table: 4}
notes: >-
  The cameraman and Barbara are the paper's images, and get five draws of the noise. We infer from the paper's tables
  that its Barbara is the top right quarter of the usual one. The usual Shepp–Logan phantom stands in for the paper's,
  and the peppers for Lena, with one draw each. SA-TV is our reconstruction, and gets one draw. The inner
  solver is `auto`, in place of the paper's Chambolle–Pock. The experiment `langer/solvers` compares the two.
base: [model=tv, solver=auto, dtype=float32, "curves=[]"]
sweep:
  dataset: [phantom, cameraman, barbara_langer, peppers]
  noise.sigma: [0.3, 0.1, 0.05, 0.01]
  method:
    paps: [parameters=paps, parameters.alpha0=1e-4]
    satv: [parameters=satv, parameters.lambda0=1e-4]
    latv: [parameters=latv, parameters.alpha0=1e-4]
    platv: [parameters=platv, parameters.alpha0=1e-4]
  seed: [0, 1, 2, 3, 4]
exclude:
  - {dataset: [phantom, peppers], seed: [1, 2, 3, 4]}
  - {method: satv, seed: [1, 2, 3, 4]}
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
    rename: {barbara_langer: barbara, peppers: lena}
    metrics: [psnr, ssim]
    tolerances: {ssim: 0.01}
    spread: true
    differences: {baseline: paps}
    notes:
      - method: satv
        becomes: reconstruction
        text: The paper compares against SA-TV without describing it, so this is our reconstruction.
      - image: barbara
        verdict: [reproduced, differs]
        becomes: not counted
        text: We chose the part of Barbara to fit this table, so it is no test of our methods.
      - method: platv
        explains: false
        text: Our pLATV averages its update over each window, as LATV does. The paper's listing doesn't.
claims:
  - text: For σ ≤ 0.1, pLATV's weight map gives a higher PSNR than pAPS's one weight.
    quote: a locally varying regularization weight is preferred to a scalar one, as long as σ is sufficiently small
    place: §6.3.3, Table 4
    where: {dataset: &own [cameraman, barbara_langer], noise.sigma: [0.1, 0.05, 0.01]}
    value: &lead {value: psnr, where: {method: platv}, minus: {method: paps}, label: PSNR of pLATV minus that of pAPS (dB)}
    by: [dataset, noise.sigma]
    reduce: min
    at_least: 0
    otherwise: not reproduced
    reason: Our pLATV averages its update over each window, and the paper's listing doesn't.
    evidence: {<<: *lead, where: {method: platv, dataset: [phantom, peppers]}, label: On one draw of the two stand-in images}
  - text: At σ = 0.3, SA-TV is clearly worse than pAPS.
    quote: the SA-TV method performs clearly worse than the other methods
    place: §6.3.3, Table 4
    where: {dataset: *own, noise.sigma: 0.3}
    value: {<<: *lead, where: {method: satv}, label: PSNR of SA-TV minus that of pAPS (dB)}
    by: dataset
    reduce: max
    at_most: -0.3
    comparable: false
    reason: Our SA-TV is a reconstruction, so it says nothing about the method that the paper ran.
