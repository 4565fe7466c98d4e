title: Time to a given accuracy, against the baselines
notes: >-
  Each run finds the iterations that its solver needs, and then times whole calls of varexp.restore with just those
  (tol=0, max_iter=n), warm, in float32, on all cores. The accuracy is 1e-3 RMS from the minimiser for TV and TGV, and a
  relative energy error of 1e-4 for the others. The baseline for TV is scikit-image. For the others it is Chambolle–Pock
  in plain NumPy with the papers' steps. scikit-image's count is found in steps of 5%, and those for MTGV in steps
  of 20. All images have 512×512 pixels. Crops of camera were among those that auto's
  steps were tuned on, and nothing was tuned on immunohistochemistry.
timed: true
base: [dtype=float32, "curves=[]"]
sweep:
  - dataset: &images [camera, immunohistochemistry]
    problem:
      TV: [model=tv, model.alpha=0.1, noise.sigma=0.1,
           stop=distance, stop.relative=false, stop.tol=1e-3, stop.every=1, stop.reference_tol=1e-7]
    method: {auto: &auto [solver=auto, repeats=31], baseline: [solver=skimage, solver.eps=0, stop.every=0, repeats=5]}
  - dataset: *images
    problem:
      TGV: [model=tgv, model.alpha1=0.1, model.alpha0=0.2, noise.sigma=0.1,
            stop=distance, stop.relative=false, stop.tol=1e-3, stop.every=1, stop.reference_max_iter=5000]
    method: {auto: *auto, baseline: [solver=numpy, solver.tau=0.008, repeats=1]}
  - dataset: [immunohistochemistry]
    problem:
      MTGV: [model=mtgv, noise.sigma=0.1, stop=energy_error, stop.every=20, stop.reference_max_iter=5000]
    method: {auto: &few [solver=auto, repeats=5], baseline: [solver=numpy, solver.tau=0.004, repeats=1]}
  - dataset: *images
    problem:
      L1-TV: [model=tv, model.fidelity=l1, model.alpha=0.6667, noise=salt_and_pepper, noise.salt=0.125,
              noise.pepper=0.125, stop=energy_error, stop.every=1, stop.reference_tol=1e-6]
    method: {auto: *auto, baseline: [solver=numpy, solver.tau=0.02, repeats=3]}
  - dataset: *images
    problem:
      TV deblurring: [model=tv, model.alpha=0.0005, blur=motion, blur.length=40, blur.angle=45, noise.sigma=0.01,
                      stop=energy_error, stop.every=1, stop.reference_tol=1e-5, stop.reference_max_iter=3000]
    method: {auto: *few, baseline: [solver=numpy, solver.tau=6, repeats=1]}
quick: {dataset: [camera], dataset.size: 48, repeats: 1, stop.max_iter: 300, stop.reference_max_iter: 500}
outputs:
  - kind: table
    rows: [problem, dataset]
    value:
      - {value: iterations, where: {method: baseline}, label: Baseline's iterations}
      - {value: iterations, where: {method: auto}, label: auto's iterations}
      - {value: 1000 * call_seconds, where: {method: baseline}, label: Baseline (ms), format: .0f}
      - {value: 1000 * call_seconds, where: {method: auto}, label: auto (ms), format: .1f}
      - {value: call_seconds, where: {method: baseline}, divided_by: {method: auto}, label: Ratio, format: .1f}
      - {value: 1 - call_solver_seconds / call_seconds, where: {method: baseline}, format: .1%,
         label: Share of the baseline outside its solver}
