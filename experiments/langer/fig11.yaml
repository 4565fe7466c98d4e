title: pLATV with different window sizes
source: {paper: langer, figure: 11}
notes: The inner solver is `auto` in place of the paper's solvers; langer/solvers compares them.
base: [model=tv, solver=auto, dtype=float32, "curves=[]", dataset=cameraman, parameters=platv, parameters.alpha0=1e-2]
sweep:
  degradation:
    Gaussian 0.3: [noise.sigma=0.3]
    Gaussian 0.1: [noise.sigma=0.1]
    salt and pepper 0.3: [model.fidelity=l1, &floor parameters.floor=1e-2, noise=salt_and_pepper, noise.pepper=0.3, noise.salt=0.3]
    salt and pepper 0.1: [model.fidelity=l1, *floor, noise=salt_and_pepper, noise.pepper=0.1, noise.salt=0.1]
    random-valued 0.3: [model.fidelity=l1, *floor, noise=random_impulse, noise.rate=0.3]
    random-valued 0.1: [model.fidelity=l1, *floor, noise=random_impulse, noise.rate=0.1]
  parameters.window: [3, 5, 7, 9, 11, 13, 15]
quick: {degradation: [Gaussian 0.1], parameters.window: [3, 11], dataset.size: 32}
outputs:
  - {kind: plot, name: psnr, x: &size {value: parameters.window, label: Window size}, y: psnr, lines: degradation}
  - {kind: plot, name: ssim, x: *size, y: ssim, lines: degradation}
  - kind: table
    rows: degradation
    columns: parameters.window
    value: {value: outer_iterations, label: Outer iterations, format: .0f}
    labels: {parameters.window: Window size}
