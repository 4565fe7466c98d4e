title: The blind method against the best published PSNR
notes: >-
  The blind method is `restore(f)`, and is not told σ. The cases are all those with white Gaussian noise and no blur for
  which we have a paper's own image. The published value is the highest of any method in the four papers. Most of those
  methods know σ, and some are tuned on the clean image. None of these images was used to tune the blind method. The PSNR
  takes the clean image's brightest pixel as its peak, as Komander's does. That is the lower of the two usual forms, so
  it never favours the blind method. We infer from Langer's Table 4 which part of Barbara it shows.
base: [model=tgv, parameters=sure_local, parameters.mixed=true, noise_level=liu, "metrics=[psnr,psnr_max]", "curves=[]"]
sweep:
  - dataset: [cameraman, barbara, moonsurface, barbara_langer]
    level:
      sigma=0.01: [noise.sigma=0.01]
      sigma=0.05: [noise.sigma=0.05]
      sigma=0.1: [noise.sigma=0.1]
      sigma=0.25: [noise.sigma=0.25]
      sigma=0.3: [noise.sigma=0.3]
    seed: [0, 1, 2]
  - dataset: [man]
    level:
      snr=1: [noise=snr, noise.snr=1]
      snr=2.5: [noise=snr, noise.snr=2.5]
      snr=3: [noise=snr, noise.snr=3]
      snr=5: [noise=snr, noise.snr=5]
      snr=7: [noise=snr, noise.snr=7]
      snr=7.5: [noise=snr, noise.snr=7.5]
    seed: [0]
exclude:  # No paper has these.
  - {dataset: [barbara, moonsurface], level: [sigma=0.01, sigma=0.3]}
  - {dataset: [barbara_langer], level: [sigma=0.25]}
quick:
  sweep: {dataset: [camera], level: {sigma=0.1: [noise.sigma=0.1]}, seed: [0]}
  dataset.size: 64

outputs:
  - kind: table
    rows: [dataset, level]
    spread: false
    value:
      - {value: psnr_max, label: Blind (dB), format: .2f}
      - value: published
        published: &best {image: "{dataset}", setting: "{level}", metric: psnr, table: [1a, 1b, "2", "3", "4", "6.1", "6.2", "6.3"]}
        label: Best published (dB)
        format: .2f
      - {value: psnr_max - published, published: *best, label: Lead (dB), format: +.2f}
    labels: {level: Noise}

claims:
  - text: Without σ, the blind method beats the best published PSNR in all 21 cases.
    value: {value: psnr_max - published, published: *best, label: Least lead (dB), format: +.2f}
    by: [dataset, level]
    reduce: min
    at_least: 0
