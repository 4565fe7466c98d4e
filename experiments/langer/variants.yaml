title: pLATV's two updates, and the rules with TGV
source: {paper: langer}
notes: >-
  The paper lists pLATV with an update that never smooths the weight map. Its Table 4 agrees with LATV's averaged
  update instead, which is the default here. It only suggests TGV.
base: [model=tv, solver=auto, dtype=float32, "curves=[]", dataset=cameraman, parameters.alpha0=1e-4]
sweep:
  noise.sigma: [0.3, 0.1, 0.05, 0.01]
  method:
    pLATV averaged: [parameters=platv]
    pLATV printed: [parameters=platv, parameters.update=printed]
    pAPS with TGV: [parameters=paps, parameters.tol=1e-4, model=tgv]
    pLATV with TGV: [parameters=platv, parameters.tol=1e-4, model=tgv]
quick: {noise.sigma: [0.1], dataset.size: 32, parameters.tol: 1e-2}
outputs:
  - {kind: table, rows: noise.sigma, columns: method, value: [psnr, ssim], labels: {noise.sigma: σ}}
