# Build with `mkdocs build --strict`, or preview with `mkdocs serve`.
site_name: tsbr
site_description: The hazard ratio of a two-arm trial with an omitted covariate accounted for
use_directory_urls: false
hooks: [docs/hooks.py]
exclude_docs: |
  *.py
  __pycache__/
watch: [tsbr, vignettes]

theme:
  name: readthedocs
  highlightjs: false  # It would be fetched from another site.
extra_css: [site.css]

markdown_extensions:
  - pymdownx.highlight: { noclasses: true }
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: { warn_missing_types: false, warn_unknown_params: false }
            filters: ["!^_", "!^(as_shown|with_later_parts|summary_check|joined|with_rows|plot_frame)$"]
            heading_level: 3
            inherited_members: true
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - index.md
  - Start here:
      - install.md
      - estimand.md
      - Vignettes:
          - Overview: vignettes/README.md
          - vignettes/1-from-a-file-to-a-sentence.md
          - vignettes/2-the-papers-example.md
          - vignettes/3-why-hazard-ratios-fade.md
          - vignettes/4-when-not-to-believe-it.md
          - vignettes/5-non-inferiority-from-adtte.md
          - vignettes/6-a-simulation-study.md
          - vignettes/7-using-tsbr-from-r.md
          - vignettes/8-a-published-figure-and-a-new-trial.md
          - vignettes/9-validating-against-r.md
          - vignettes/10-from-a-figure-to-life-years.md
  - How to:
      - input.md
      - verdict.md
      - report.md
      - r.md
      - batch.md
      - fit.md
      - reconstruct.md
      - extrapolation.md
      - design.md
      - studies.md
      - crosscheck.md
      - validation.md
  - The statistics:
      - method.md
      - theory.md
      - paper.md
      - range.md
      - derivations.md
      - accuracy.md
      - speed.md
  - Reference:
      - api.md
      - results.md
      - datasets.md
      - repository/CHANGELOG.md
