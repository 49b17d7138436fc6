site_name: crowdtwin
strict: true
use_directory_urls: false # So that the site also opens from a folder.
exclude_docs: |
  *.py
  __pycache__/
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
theme:
  name: material
  font: false
  features: [navigation.tabs, navigation.footer, content.code.copy]
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}
plugins:
  - search
  - mkdocs-jupyter: {include: ["*.ipynb"], include_source: true, cache: false}
  - mkdocstrings:
      handlers:
        python:
          options:
            filters: ["!^_", "!^model_config$"]
            inherited_members: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            merge_init_into_class: true
nav:
  - Home: index.md
  - Tutorials:
      - tutorials/installing.md
      - tutorials/first-experiment.md
      - tutorials/ordinary-cameras.md
      - tutorials/twin-experiment.ipynb
      - tutorials/deciding.md
      - tutorials/your-camera.md
      - tutorials/bags.md
      - tutorials/planning.md
      - tutorials/score-your-tracker.ipynb
  - How-to guides:
      - how-to/scenarios.md
      - how-to/stations.md
      - how-to/several-sensors.md
      - how-to/live-tracking.md
      - how-to/your-boxes.md
      - how-to/calibrate.md
      - how-to/lasers.md
      - how-to/several-views.md
      - how-to/stitching.md
      - how-to/flow.md
      - how-to/forecasting.md
      - how-to/fitting.md
      - how-to/twins.md
      - how-to/sweeps.md
      - how-to/suite.md
      - how-to/replay.md
      - how-to/other-trackers.md
      - how-to/datasets.md
      - how-to/plug-ins.md
      - how-to/python.md
  - Reference:
      - reference/commands.md
      - reference/settings.md
      - reference/conditions.md
      - reference/devices.md
      - reference/calibration-files.md
      - reference/trajectory-formats.md
      - reference/file-formats.md
      - reference/datasets.md
      - reference/limits.md
      - reference/scores.md
      - reference/report.md
      - reference/self-checks.md
      - reference/plan-reference.md
      - reference/api-sim.md
      - reference/api-tracker.md
      - reference/api-eval.md
      - reference/glossary.md
  - Methods:
      - methods/authors.md
      - methods/tracker.md
      - methods/filter.md
      - methods/published-tracker.md
      - methods/box-tracking.md
      - methods/multiview.md
      - methods/motion-models.md
      - methods/estimation.md
      - methods/crowd-model.md
      - methods/learning.md
      - methods/synthetic-camera.md
      - methods/architecture.md
  - Benchmarks:
      - benchmarks/about.md
      - benchmarks/real-data.md
      - benchmarks/simulated.md
      - benchmarks/generated-data.md
      - benchmarks/planned-layouts.md
      - benchmarks/parameter-recovery.md
      - benchmarks/crowd-realism.md
      - benchmarks/predictions.md
      - benchmarks/speed.md
      - benchmarks/papers.md
