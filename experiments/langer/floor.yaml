title: How pLATV depends on its floor, for random-valued impulses
source: {paper: langer}
notes: >-
  pLATV raises the weight by (ν/S)ᵖ, where S is a window's mean residual and ν the noise's. The floor is the least S/ν
  that counts. The paper's ε = 1e-14, or the floor 1e-13, never binds there: its solver smooths the L1 term with γ = 0.01,
  and leaves S at about γα, which is a hundredth of ν or more. Our exact solver gives S = 0 in some windows, where the
  weight then jumps. So our Tables 6 and 7 have the floor 0.01. A floor near 1 limits every step, which the paper's rule
  doesn't. The map is then averaged more often, and comes closer to pAPS's one weight. varexp's default is 0.8.
base: [model=tv, model.fidelity=l1, solver=auto, dtype=float32, "curves=[]", noise=random_impulse, parameters=platv,
       parameters.alpha0=1e-2]
sweep:
  dataset, noise.rate: [[cameraman, 0.1], [barbara_langer, 0.05]]
  parameters.floor: [1e-13, 1e-2, 0.8, 0.98]
  seed: [0, 1]
quick: {"dataset, noise.rate": [[cameraman, 0.1]], parameters.floor: [1e-2, 0.8], seed: [0], dataset.size: 32}
outputs:
  - kind: table
    rows: [dataset, noise.rate, parameters.floor]
    value:
      - psnr
      - value: psnr - published
        published: {table: "7", image: "{dataset}", setting: "r={noise.rate}", method: platv, metric: psnr}
        label: Minus the published PSNR (dB)
        format: +.2f
      - ssim
      - {value: outer_iterations, label: Outer iterations, format: .0f}
    labels: {noise.rate: r, parameters.floor: Floor}
