site_name: gaitjax
site_description: Parkinson's disease from gait. For research, not for diagnosis.
strict: true
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
extra_css: [manual.css]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - Tutorials:
      - tutorial_idea.md
      - tutorial_compare.md
      - tutorial_pretrain.md
      - tutorial_inside.md
      - tutorial_score.md
      - tutorial_paired.md
      - tutorial_freezing.md
  - Your recordings:
      [prediction.md, measures.md, devices.md, reliability.md, pretrained.md, freezing.md]
  - Training:
      [data.md, configs.md, settings.md, evaluation.md, ideas.md, runs.md, reporting.md, sweeps.md]
  - Methods: [stride.md, robust.md, methods.md]
  - Results: [results.md, freezing_results.md, thesis.md]
  - Programming:
      [python.md, reference.md, extending.md, performance.md, kernels.md, upgrading.md]
