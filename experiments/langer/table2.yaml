title: Dependence of the local rules on their starting weight
source: {paper: langer, table: 2}
notes: >-
  `start` is λ₀ for SA-TV, which is our reconstruction, and α₀ for the others. The inner solver is `auto`, in place of
  the paper's Chambolle–Pock. The experiment `langer/solvers` compares the two.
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
    seed: [0, 1]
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
    tolerances: {ssim: 0.01}
    spread: true
    notes:
      - method: satv
        becomes: reconstruction
        text: The paper compares against SA-TV without describing it, so this is our reconstruction.
      - setting: alpha0=1e-4
        verdict: [reproduced, differs]
        becomes: not counted
        text: This cell repeats one of Table 4.
      - method: platv_algorithm1
        setting: [alpha0=1e-2, alpha0=1e-3]
        verdict: [reproduced, differs]
        becomes: not counted
        text: From this start Algorithm 1 changes nothing, so the cell repeats pLATV's.
      - method: [platv, platv_algorithm1]
        explains: false
        text: Our pLATV averages its update over each window, as LATV does. The paper's listing doesn't.
claims:
  - text: With Algorithm 1, pLATV's PSNR hardly depends on the starting weight.
    quote: the pLATV-algorithm with Algorithm 1 is even more stable with respect to α0 than the pLATV-algorithm alone
    place: §6.3.1, Table 2
    value: {value: psnr, where: {method: platv_algorithm1}, label: Range of the PSNR over the five starts (dB), format: .3f}
    across: start
    at_most: 0.044
    otherwise: not reproduced
    reason: Our pLATV averages its update over each window, and the paper's listing doesn't.
    evidence:
      - {value: psnr, where: {method: platv}, label: For pLATV alone, format: .3f}
      - {value: psnr, where: {method: latv}, label: For LATV, format: .3f}
    note: The bound is the paper's range for pLATV alone.
