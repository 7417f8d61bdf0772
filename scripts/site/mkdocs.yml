# The manual as a site. scripts/docs builds it, and pages.py adds the README and the reference.
site_name: symcop
docs_dir: ../../docs
site_dir: ../../build/site
strict: true
use_directory_urls: false
hooks: [pages.py]
extra_css: [style.css]

theme:
  name: material
  font: false  # the theme's fonts would come from another host
  features: [navigation.footer, content.code.copy, search.highlight]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight:
      pygments_lang_class: true
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # anchors as in plain Markdown

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [../..]
          options:
            heading_level: 1
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            show_labels: false
            show_if_no_docstring: true
            show_overloads: false
            show_attribute_values: false
            inherited_members: true
            separate_signature: true
            show_signature_annotations: true
            signature_crossrefs: true
            line_length: 90
            docstring_section_style: list

nav:
  - Start: index.md
  - Glossary: glossary.md
  - From a file to an answer:
      - Which copula fits?: choosing-a-model.md
      - The 100-year flood: floods.md
      - Daily records: events.md
      - The 99.5% loss: losses.md
      - Tomorrow's value at risk: series.md
      - A copula from a paper: formulas.md
  - Data and models:
      - Command line: command-line.md
      - Reading your files: files.md
      - Ties, zeros and censoring: ties.md
      - Margins: margins.md
      - How sure an answer is: intervals.md
      - Dependence over time: dependence-in-time.md
  - Testing a copula:
      - Which test should I use?: choosing-a-test.md
      - Where does the copula fail?: local-correlation.md
      - The tests: tests.md
      - Level and power studies: studies.md
  - Families and Python:
      - Python: python.md
      - Catalogue: catalogue.md
      - Vines: vines.md
      - Nested copulas: nested.md
      - What a formula may hold: formula-language.md
      - Kernels: kernels.md
  - Evidence and workings:
      - How the models are weighed: how-models-are-weighed.md
      - Precision: precision.md
      - Speed: speed.md
      - Reproductions: reproductions.md
      - Differences: differences.md
      - Formats: formats.md
      - Engine: engine.md
      - Sources of the data: sources.md
