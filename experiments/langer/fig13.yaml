title: Noise whose variance is six times as large in one region
source: {paper: langer, figure: 13}
notes: >-
  The paper's text doesn't say where the region lies.
  The inner solver is `auto` in place of the paper's Chambolle–Pock; langer/solvers compares the two.
base: [model=tv, solver=auto, dtype=float32, "curves=[]", noise=gaussian_map]
sweep:
  image:
    cameraman: [dataset=cameraman]
    camera: [dataset=camera, dataset.size=256]
  method:
    paps: [parameters=paps, parameters.alpha0=1e-2]
    platv: [parameters=platv, parameters.alpha0=1e-2]
quick: {image: [camera], dataset.size: 32}
outputs:
  - kind: images
    rows: image
    columns: method
    show: [noisy, noise_map, result, weight]
    caption: [psnr, ssim]
    wrap: 3
    labels: {paps: pAPS, platv: pLATV}
