site_name: gis_basin
use_directory_urls: false # so that the site also opens from the disk
exclude_docs: |
  *.py
  __pycache__/
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: material
  font: false
  features: [navigation.tabs, content.code.copy]
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            separate_signature: true
            merge_init_into_class: true
            docstring_options:
              # A result is described as a whole, and its type is in the signature.
              returns_multiple_items: false
              returns_named_value: false
              # Settings that pass through `**settings` are described where users give them.
              warn_unknown_params: false
              warn_missing_types: false
nav:
  - Home: index.md
  - Getting started:
      - start/install.md
      - start/qgis.md
      - start/terminal.md
      - start/python.md
      - start/report.md
  - Guides:
      - guides/which-tool.md
      - guides/hv-and-boreholes.md
      - guides/profiles.md
      - guides/soundings.md
      - guides/design-spectra.md
      - guides/site-study.md
      - guides/revising.md
      - guides/3d.md
      - guides/regional.md
      - guides/other-programs.md
      - guides/project-file.md
      - guides/qgis-toolbox.md
      - guides/large-jobs.md
      - Examples:
          - examples/index.md
          - examples/visp.md
          - examples/kathmandu.md
          - examples/sichuan.md
          - examples/almaty.md
          - examples/bangkok.md
  - Methods:
      - validation.md
      - methods/hvsr.md
      - methods/arrays.md
      - methods/inversion.md
      - methods/depths.md
      - methods/gravity.md
      - methods/cosimulation.md
      - methods/migration.md
      - methods/wells.md
      - methods/structure.md
      - methods/model.md
      - methods/ground.md
      - methods/site-response.md
      - methods/waves.md
      - methods/scenario.md
  - Reference:
      - reference/glossary.md
      - reference/tools.md
      - reference/python.md
      - reference/formats.md
      - reference/limits.md
      - reference/priors.md
      - reference/sources.md
      - architecture.md
