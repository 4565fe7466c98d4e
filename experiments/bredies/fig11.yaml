title: L1-TGV denoising of 30% salt-and-pepper noise
source: {paper: bredies, figure: "11"}
notes: A cup of coffee stands in for the paper's image. The energy errors of the panels, 1e-2 and 1e-3, are our choice.
base: [dataset=coffee, "dataset.size=[383,510]", model=tgv, model.fidelity=l1, model.alpha1=1, noise=salt_and_pepper,
       noise.salt=0.15, noise.pepper=0.15, stop=energy_error, stop.reference_max_iter=15000, "curves=[]"]
sweep:
  method:
    pdr: [solver=pdr, solver.sigma=0.1, solver.tau=30]
    alg1: [solver=cp, solver.tau=0.01]
  stop.tol: [1e-2, 1e-3]
quick: {dataset.size: 32, stop.reference_max_iter: 2000}

outputs:
  - kind: images
    rows: method
    columns: stop.tol
    caption: [psnr, iterations]
    labels: {stop.tol: ε, alg1: ALG1, pdr: PDR}
