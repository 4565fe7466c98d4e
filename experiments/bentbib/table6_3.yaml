title: CGTV against Chambolle's algorithm, split Bregman and PDHG
source: {paper: bentbib, table: "6.3", figure: "6.2"}
notes: >-
  Each solver stops once u changes by less than 1e-5, or after 500 iterations. The change of u is measured in the
  spectral norm, which we infer from the paper's iteration counts. CGTV has the printed vertex. The point where it
  stalls varies with the noise, so on Man it has eight draws, and the other solvers have two. The other images have one.
  The paper gives neither split Bregman's penalty nor PDHG's steps, so both are our defaults. The astronaut stands in
  for Lena, and Boat is another version of the same scene. Both keep the paper's λ, which is not their best.
timed: true
base: [model=tv, noise=snr, stop=change, stop.norm=spectral, stop.every=1, stop.tol=1e-5, stop.max_iter=500, threads=1, dtype=float32,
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
  seed: [0, 1, 2, 3, 4, 5, 6, 7]
exclude:
  - {method: [CPA, SpB, PDHG], seed: [2, 3, 4, 5, 6, 7]}
  - {dataset: [astronaut, boat], seed: [1, 2, 3, 4, 5, 6, 7]}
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
    rename: {astronaut: lena}
    metrics: [iterations, relative_error, psnr, seconds]
    spread: true
    differences: {baseline: pdhg, metric: psnr}
    notes:
      - {metric: relative_error, verdict: [reproduced, differs], becomes: not counted, text: This restates the PSNR.}
      - method: spb
        metric: iterations
        verdict: [reproduced, differs]
        text: >-
          The count depends on the penalty and the inner solver. The paper gives neither, and ours are a guess. It also
          depends on the norm of the stopping rule, which we infer from PDHG's counts.
      - method: pdhg
        metric: iterations
        explains: false
        text: The paper doesn't give PDHG's steps, and ours are the usual ones.
      - method: cpa
        metric: iterations
        verdict: differs
        text: >-
          The paper's runs all hit the limit of 500, and ours meet the stated tolerance well before. Ours hit it too if they
          stop on the dual variable, as Chambolle's own rule does. `bentbib/chambolle_stop` shows both.
      - image: boat
        setting: snr=3
        method: pdhg
        metric: relative_error
        text: The published value disagrees with its PSNR.

claims:
  - text: Under the paper's stopping rule, CGTV mostly stops after fewer iterations than PDHG, the fastest of the others.
    quote: in most cases, our proposed algorithm restored the image with fewer iterations and in less CPU-time
    place: §6.3, Table 6.3
    where: {dataset: man}
    value: &ratio
      value: iterations
      where: {method: CGTV}
      divided_by: {method: PDHG}
      label: Iterations of CGTV divided by those of PDHG
      format: .2f
    by: [dataset, noise.snr, model.lambda255]
    share: 0.5
    at_most: 0.99
    otherwise: not reproduced
    reason: The paper doesn't give PDHG's steps.
    evidence:
      - {<<: *ratio, value: seconds, label: The ratio of our times}
      - {<<: *ratio, where: {method: CGTV, dataset: [astronaut, boat]}, label: Iterations on the two stand-in images}
    note: >-
      CGTV stops where it stalls, which is further from the minimum than the others stop. The paper doesn't claim equal
      accuracy, and `bentbib/equal_accuracy` shows that comparison.
  - text: The PSNR of CGTV is slightly lower than that of the other solvers.
    quote: the PSNR reached by the CPA, SpB, and PDHG algorithms is still slightly better than that obtained by CGTV
    place: §6.3, Table 6.3
    where: {dataset: man}
    value: {value: psnr, where: {method: CGTV}, minus: {method: PDHG}, label: PSNR of CGTV minus that of PDHG (dB)}
    by: [noise.snr, model.lambda255]
    share: 1
    at_least: -0.36
    at_most: 0
    otherwise: not reproduced
    note: The lower bound is the largest loss in the paper's own table.
