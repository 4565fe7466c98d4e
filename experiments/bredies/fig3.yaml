title: L1-TV denoising of 25% salt-and-pepper noise
source: {paper: bredies, figure: "3"}
notes: The peppers stand in for Lena. The energy errors of the panels, 1e-2 and 1e-4, are our choice.
base: [dataset.size=256, model=tv, model.fidelity=l1, model.alpha=0.6666666666666666, noise=salt_and_pepper,
       noise.salt=0.125, noise.pepper=0.125, stop=energy_error, stop.reference_max_iter=15000, "curves=[]"]
sweep:
  dataset: [peppers, camera]
  method:
    pdrq: [solver=pdrq, solver.sigma=16]
    alg1: [solver=cp, solver.tau=0.02]
  stop.tol: [1e-2, 1e-4]
quick: {dataset: [camera], dataset.size: 48, stop.reference_max_iter: 2000}

outputs:
  - kind: images
    rows: [dataset, method]
    columns: stop.tol
    caption: [psnr, iterations]
    labels: {stop.tol: ε, alg1: ALG1, pdrq: PDRQ}
