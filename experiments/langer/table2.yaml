title: Dependence of the local rules on their starting weight
source: {paper: langer, table: 2}
notes: >-
  `start` is λ₀ for SA-TV, which is a reconstruction, and α₀ for the others.
  The inner solver is `auto` in place of the paper's Chambolle–Pock; langer/solvers compares the two.
base: [model=tv, solver=auto, dtype=float32, "curves=[]", dataset=cameraman, noise.sigma=0.1]
sweep:
  - method:
      satv: [parameters=satv]
    start:
      "1": [parameters.lambda0=1]
      "1e-1": [parameters.lambda0=1e-1]
      "1e-2": [parameters.lambda0=1e-2]
      "1e-3": [parameters.lambda0=1e-3]
      "1e-4": [parameters.lambda0=1e-4]
    seed: [0, 1, 2]
  - method:
      latv: [parameters=latv, parameters.shrink=null]
      platv: [parameters=platv, parameters.shrink=null]
      platv_algorithm1: [parameters=platv, parameters.shrink=0.2]
    start:
      "1": [parameters.alpha0=1]
      "1e-1": [parameters.alpha0=1e-1]
      "1e-2": [parameters.alpha0=1e-2]
      "1e-3": [parameters.alpha0=1e-3]
      "1e-4": [parameters.alpha0=1e-4]
    seed: [0, 1, 2]
quick: {start: ["1", "1e-2"], seed: [0], dataset.size: 32}
outputs:
  - kind: table
    rows: start
    columns: method
    value: [psnr, ssim]
    labels: {start: α₀ or λ₀, satv: SA-TV, latv: LATV, platv: pLATV, platv_algorithm1: pLATV with Algorithm 1}
published:
  - setting: "sigma={noise.sigma};alpha0={start}"
    method: "{method}"
    metrics: [psnr, ssim]
    notes:
      - method: satv
        verdict: differs
        text: >-
          SA-TV is a reconstruction. It at least doubles λ in each step and stops at the first H ≤ B, so its result
          depends on details that the paper doesn't give.
claims:
  - text: With Algorithm 1, pLATV's PSNR hardly depends on the starting weight.
    value: {value: psnr, where: {method: platv_algorithm1}}
    across: start
    at_most: 0.05
