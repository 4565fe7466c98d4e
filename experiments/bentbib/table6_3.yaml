title: CGTV against Chambolle's algorithm, split Bregman and PDHG
source: {paper: bentbib, table: "6.3", figure: "6.2"}
notes: >-
  Each solver stops once u changes by less than 1e-5, or after 500 iterations. CGTV has the printed vertex, and three
  draws on Man, since the point where it stalls varies. All else has one. The paper gives neither split Bregman's penalty nor
  PDHG's steps, so both are the defaults. The astronaut stands in for Lena, and Boat is another version of the same scene.
  Both keep the paper's λ, which is not their best.
timed: true
base: [model=tv, noise=snr, stop=change, stop.every=1, stop.tol=1e-5, stop.max_iter=500, threads=1, dtype=float32,
       "curves=[relative_error]"]
sweep:
  dataset, noise.snr, model.lambda255:
    - [astronaut, 1, 0.035]
    - [astronaut, 3, 0.045]
    - [astronaut, 7, 0.079]
    - [boat, 1, 0.020]
    - [boat, 3, 0.035]
    - [boat, 7, 0.060]
    - [man, 1, 0.030]
    - [man, 3, 0.040]
    - [man, 7, 0.065]
  method:
    CGTV: [solver=cgtv, solver.vertex=printed]
    CPA: [solver=chambolle]
    SpB: [solver=split_bregman]
    PDHG: [solver=pdhg]
  seed: [0, 1, 2]
exclude:
  - {method: [CPA, SpB, PDHG], seed: [1, 2]}
  - {dataset: [astronaut, boat], seed: [1, 2]}
quick: {"dataset, noise.snr, model.lambda255": [[astronaut, 1, 0.035]], seed: [0], dataset.size: 64}

outputs:
  - kind: table
    shows: Table 6.3
    rows: [dataset, noise.snr, model.lambda255, method]
    value: [noisy_psnr, iterations, relative_error, psnr, seconds, {value: gap / objective, label: Relative gap, format: .1e}]
    labels: {noise.snr: SNR, model.lambda255: λ}
  - kind: curves
    name: errors
    shows: Fig. 6.2
    title: The relative error against the clean image
    x: {value: iteration, log: true}
    y: relative_error
    lines: method
    panels: [dataset, noise.snr, model.lambda255]
    wrap: 3
    labels: {noise.snr: SNR, model.lambda255: λ}

published:
  - setting: "snr={noise.snr};lambda={model.lambda255}"
    method: "{method}"
    rename: {astronaut: lena, CGTV: cgtv, CPA: cpa, SpB: spb, PDHG: pdhg}
    metrics: [iterations, relative_error, psnr, seconds]
    notes:
      - image: man
        method: pdhg
        metric: iterations
        verdict: differs
        text: >-
          The paper's counts are probably those of the spectral norm, MATLAB's default for a matrix, where its text has
          the Frobenius norm. With the change measured that way, PDHG comes within about 10% of them.
      - image: man
        method: cpa
        metric: iterations
        verdict: differs
        text: >-
          The paper's runs all hit the limit of 500. Here u meets the stated tolerance well before, at a relative gap below
          1e-3 and with the minimiser's PSNR. The cause is unknown.
      - image: man
        method: spb
        metric: iterations
        verdict: differs
        text: The count depends on the penalty and the inner solver, and the paper gives neither.
      - image: man
        method: cgtv
        metric: iterations
        verdict: differs
        text: The printed CGTV stops where it stalls, and that count varies by a factor of two between noise draws.
      - image: man
        metric: [psnr, relative_error]
        method: [cpa, spb, pdhg]
        text: All three solvers reach the TV minimiser, whose PSNR is about 0.1 to 0.2 dB below the paper's. The cause is unknown.
      - {image: boat, setting: snr=3, method: pdhg, metric: relative_error, text: The published value disagrees with its PSNR.}

claims:
  - text: Under the paper's stopping rule, CGTV takes less time than PDHG, the fastest of the three others.
    value: {value: seconds, where: {method: CGTV, seed: 0}, divided_by: {method: PDHG}, label: Ratio of times, format: .2f}
    by: [dataset, noise.snr, model.lambda255]
    reduce: median
    at_most: 1
    note: CGTV stops early because it stalls. It has not reached the others' accuracy.
  - text: The PSNR of CGTV is close to that of the others, and slightly lower.
    value: {value: psnr, where: {method: CGTV, seed: 0}, minus: {method: PDHG}, label: Difference (dB)}
    by: [dataset, noise.snr, model.lambda255]
    reduce: median
    at_least: -0.5
    at_most: 0
