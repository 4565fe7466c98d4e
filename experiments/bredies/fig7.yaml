title: L1-TV deblurring of 50% salt-and-pepper noise with PDRQ
source: {paper: bredies, figure: "7"}
notes: >
  A photograph of a retina stands in for the paper's brain scan, at 320×320 pixels and not 490×490, to save time. The
  blur's direction, 45°, and the energy errors of the panels are our choice.
base: [dataset=retina, dataset.size=320, model=tv, model.fidelity=l1, model.alpha=0.1, blur=motion, blur.length=30,
       blur.angle=45, noise=salt_and_pepper, noise.salt=0.25, noise.pepper=0.25, stop=energy_error,
       stop.reference_max_iter=7000, solver=pdrq, solver.sigma=5, solver.tau=0.2, "curves=[]"]
sweep:
  after:
    50 iterations: [stop.tol=0, stop.max_iter=50]
    100 iterations: [stop.tol=0, stop.max_iter=100]
    ε = 1e-3: [stop.tol=1e-3]
    ε = 1e-4: [stop.tol=1e-4]
quick: {dataset: camera, dataset.size: 40, blur.length: 5, stop.reference_max_iter: 1000}

outputs:
  - {kind: images, columns: after, wrap: 3, caption: [psnr, iterations]}
