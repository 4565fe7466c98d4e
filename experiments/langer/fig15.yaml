title: Salt-and-pepper noise with r₁ = r₂ = 0.3, removed by three rules
source: {paper: langer, figure: 15}
notes: >-
  The inner solver is `auto`, on the exact L1 problem. The paper's alternating and Newton methods smooth that problem;
  langer/solvers compares them with it.
base: [model=tv, model.fidelity=l1, solver=auto, dtype=float32, "curves=[]", noise=salt_and_pepper, noise.pepper=0.3, noise.salt=0.3]
sweep:
  image:
    barbara_langer: [dataset=barbara_langer]
    astronaut: [dataset=astronaut, dataset.size=256]
  method:
    paps: [parameters=paps, parameters.alpha0=1e-2]
    satv: [parameters=satv, parameters.lambda0=0.2]
    platv: [parameters=platv, parameters.alpha0=1e-2, parameters.floor=1e-2]
quick: {image: [astronaut], dataset.size: 32}
outputs:
  - kind: images
    rows: image
    columns: method
    show: [noisy, result]
    caption: [psnr, ssim]
    labels: {paps: pAPS, satv: SA-TV, platv: pLATV}
