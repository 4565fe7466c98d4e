site_name: varexp
site_description: Experiments in variational image restoration
site_dir: build/site
use_directory_urls: false  # So that the built site also opens from the disk.
strict: true
exclude_docs: |
  hooks/
  gallery/*.py
hooks: [docs/hooks/results.py]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # The site asks no other server for anything.
  features: [navigation.sections, navigation.footer, content.code.copy]

markdown_extensions:
  - attr_list
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      # The anchors that GitHub gives, so that a link works in both places.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Gallery: gallery.md
  - How to restore:
      - Restore your own files: images.md
      - Handle real noise: noise.md
      - Undo a blur: deblurring.md
      - Fill in missing pixels: inpainting.md
      - Enlarge an image: super-resolution.md
      - Reconstruct a CT scan: ct.md
      - Reconstruct an MRI scan: mri.md
      - Restore a volume or a signal: volumes.md
      - Use your own operator: operators.md
      - What varexp chooses and checks: choice.md
  - How to experiment:
      - Run sweeps: configs.md
      - Run sweeps from Python: python.md
      - Tune weights: tuning.md
      - Compare with other denoisers: baselines.md
      - Compare with plug-and-play and others: methods.md
      - Score runs, also without a truth: scores.md
      - Make tables and figures: experiments.md
      - Compare with published results: verdicts.md
      - Work with other programs and people: sharing.md
      - Compare runs in MLflow: mlflow.md
      - Run on a cluster: clusters.md
      - Write a model: new-model.md
      - Add a component: extending.md
  - Reference:
      - Models: models.md
      - Solvers: solvers.md
      - Parameter rules: parameters.md
      - Data: data.md
      - The store: store.md
      - Python functions: reference.md
      - All components: components.md
      - Commands: commands.md
  - Background:
      - The four papers: papers.md
      - Departures from the papers: departures.md
      - Performance: performance.md
      - Upgrading: upgrading.md
      - Architecture: architecture.md
