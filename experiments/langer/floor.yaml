title: How pLATV depends on its floor, for random-valued impulses
source: {paper: langer}
notes: >-
  pLATV raises the weight by (ν/S)ᵖ, where S is a window's mean residual and ν the noise's. The floor is the least S/ν
  that counts. The paper's ε = 1e-14 only prevents a division by 0, and so does the floor 1e-13 of our Tables 6 and 7.
  A higher floor limits each step. The map then grows more evenly, is averaged more often, and comes closer to pAPS's
  one weight. varexp's default is 0.8.
base: [model=tv, model.fidelity=l1, solver=auto, dtype=float32, "curves=[]", noise=random_impulse, dataset=cameraman,
       parameters=platv, parameters.alpha0=1e-2]
sweep:
  noise.rate: [0.3, 0.1]
  parameters.floor: [1e-13, 0.5, 0.8, 0.9, 0.98]
quick: {noise.rate: [0.3], parameters.floor: [1e-13, 0.8], dataset.size: 32}
outputs:
  - kind: table
    rows: [noise.rate, parameters.floor]
    value:
      - psnr
      - value: psnr - published
        published: {table: "7", image: cameraman, setting: "r={noise.rate}", method: platv, metric: psnr}
        label: Minus the published PSNR (dB)
        format: +.2f
      - ssim
      - {value: outer_iterations, label: Outer iterations, format: .0f}
    labels: {noise.rate: r, parameters.floor: Floor}
