title: Removing salt-and-pepper noise
source: {paper: langer, table: 6}
notes: >-
  The cameraman and Barbara are the paper's images, and get eight draws of the noise. We infer from the paper's tables
  that its Barbara is the top right quarter of the usual one. The usual Shepp–Logan phantom stands in for the paper's,
  and the peppers for Lena, with one draw each. SA-TV is our reconstruction, and gets one draw. The inner
  solver is `auto`, on the exact L1 problem. The paper's alternating and Newton methods smooth that problem, and
  `langer/solvers` compares them with it. pLATV has the floor 0.01, which `langer/floor` explains.
base: [model=tv, model.fidelity=l1, solver=auto, dtype=float32, "curves=[]", noise=salt_and_pepper]
sweep:
  dataset: [phantom, cameraman, barbara_langer, peppers]
  noise.pepper, noise.salt: [[0.3, 0.3], [0.1, 0.1], [0.05, 0.05]]
  method:
    paps: [parameters=paps, parameters.alpha0=1e-2]
    satv: [parameters=satv, parameters.lambda0=0.2]
    platv: [parameters=platv, parameters.alpha0=1e-2, parameters.floor=1e-2]
  seed: [0, 1, 2, 3, 4, 5, 6, 7]
exclude:
  - {dataset: [phantom, peppers], seed: [1, 2, 3, 4, 5, 6, 7]}
  - {method: satv, seed: [1, 2, 3, 4, 5, 6, 7]}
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
    rename: {barbara_langer: barbara, peppers: lena}
    metrics: [psnr, ssim, mae]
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
      - method: platv
        verdict: differs
        explains: false
        text: >-
          The value depends on the floor that limits each step, as `langer/floor` shows. Ours is 0.01, which like the paper's
          ε hardly limits it. A floor near 1 comes closer, but nothing in the paper calls for one.
claims:
  - text: For salt-and-pepper noise, pLATV's weight map and pAPS's one weight give a similar PSNR.
    quote: the pAPS- and pLATV-algorithm produce quite similar restorations for both type of noises
    place: §6.5, Table 6
    where: {dataset: [cameraman, barbara_langer]}
    value: {value: psnr, where: {method: platv}, minus: {method: paps}, label: PSNR of pLATV minus that of pAPS (dB)}
    by: [dataset, noise.salt]
    share: 1
    at_least: -0.81
    at_most: 0.81
    otherwise: not reproduced
    reason: >-
      pAPS leads by more than in the paper's table. The cause may well be ours: our pLATV averages its update over each
      window, solves the exact L1 problem, and depends on its floor, as `langer/floor` shows.
    note: The bound is the largest difference in the paper's own Tables 6 and 7.
