title: The blind method against the best published PSNR
notes: >-
  The blind method is `restore(f)`, and is not told σ. The cases are all those with white Gaussian noise and no blur for
  which we have a paper's own image. The published value is the highest of any method in the four papers. Most of those
  methods know σ, and some are tuned on the clean image. Man helped to tune the blind method, and the others
  didn't. The papers differ in the peak of the PSNR. On Komander's images we take the brightest pixel, as that paper does,
  which gives the lower value. On the images that only Langer and Bentbib use, white is the peak, as it is there.
  We infer from Langer's Table 4 which part of Barbara it shows.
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
      - {value: psnr_max, label: Blind with the brightest pixel as the peak (dB), format: .2f}
      - value: published
        published: &best {image: "{dataset}", setting: "{level}", metric: psnr, table: [1a, 1b, "2", "3", "4", "6.1", "6.2", "6.3"]}
        label: Best published (dB)
        format: .2f
      - {value: psnr_max - published, published: *best, label: Lead with the brightest pixel as the peak (dB), format: +.2f}
      - &white
        value: psnr - published
        where: {dataset: [barbara_langer, man]}
        published: *best
        label: Lead with white as the peak (dB)
        format: +.2f
    labels: {level: Noise}

claims:
  - text: Without σ, the blind method beats the best published PSNR in all 21 cases, by each paper's definition of it.
    value: &lead
      value: psnr_max - published
      where: {dataset: [cameraman, barbara, moonsurface]}
      published: *best
      label: Lead (dB)
      format: +.2f
    also: {<<: *white, label: On Langer's Barbara and on Man alone}
    by: [dataset, level]
    share: 1
    at_least: 0
    evidence: {<<: *lead, where: {dataset: [barbara_langer, man]}, label: "On those two with Komander's peak, which their papers don't use"}
