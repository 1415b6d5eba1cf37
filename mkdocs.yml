site_name: forecastkit
strict: true
use_directory_urls: false  # so that the site also opens from disk
hooks: [docs/hooks.py]
exclude_docs: |
  hooks.py
  __pycache__/

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]
  palette: {primary: blue}

extra_css: [site.css]

nav:
  - index.md
  - Guides:
      - forecasting.md
      - histories.md
      - effects.md
      - plans.md
      - files.md
      - evaluation.md
      - many-series.md
      - hierarchies.md
      - orders.md
      - box-jenkins.md
      - analysis.md
      - cleaning.md
      - clustering.md
      - learned-models.md
      - pretrained.md
      - spatial.md
      - saved-models.md
      - migration.md
  - Notebooks:
      - five_stages.md
      - electricity_demand.md
      - dirty_data.md
      - promotions.md
      - monthly_routine.md
      - state_incomes.md
  - Background:
      - methods.md
      - benchmarks.md
      - reference.md
      - architecture.md

validation:
  anchors: warn
  omitted_files: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 4}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warnings: false}  # types are in the signatures
            heading_level: 3
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
