title: Gaussian noise with σ = 0.1, removed by four rules
source: {paper: langer, figure: 12}
notes: >-
  The inner solver is `auto` in place of the paper's Chambolle–Pock; langer/solvers compares the two.
base: [model=tv, solver=auto, dtype=float32, "curves=[]", noise.sigma=0.1]
sweep:
  image:
    cameraman: [dataset=cameraman]
    camera: [dataset=camera, dataset.size=256]
  method:
    paps: [parameters=paps, parameters.alpha0=1e-4]
    satv: [parameters=satv, parameters.lambda0=1e-4]
    latv: [parameters=latv, parameters.alpha0=1e-4]
    platv: [parameters=platv, parameters.alpha0=1e-4]
quick: {image: [camera], dataset.size: 32}
outputs:
  - kind: images
    rows: image
    columns: method
    show: [clean, noisy, result]
    caption: [psnr, ssim]
    wrap: 3
    labels: {paps: pAPS, satv: SA-TV, latv: LATV, platv: pLATV}
