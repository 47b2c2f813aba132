# The manual as a site: `make docs` builds it into site/. Every page of docs/ needs a line under `nav`.
site_name: crowdship-sim
site_description: An emulator of crowdshipping platforms
strict: true
exclude_docs: |
  *.py
  __pycache__/
not_in_nav: /repository/
hooks: [docs/site_hooks.py]
watch: [README.md, crowdship, simulation]

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - How-to guides:
      - own-policy.md
      - reinforcement-learning.md
      - own-solver.md
      - studies.md
      - retailer.md
      - your-own-city.md
      - commuters.md
      - python.md
  - Reference:
      - reference.md
      - input-files.md
      - places-and-flows.md
      - demand.md
      - travel.md
      - results.md
      - report.md
      - api.md
      - glossary.md
  - Explanation:
      - model.md
      - day.md
      - marketplace.md
      - solver.md
      - thesis-algorithms.md
      - exact-and-peers.md
  - Evidence:
      - policy-benchmarks.md
      - solver-benchmarks.md
      - outside-benchmarks.md
      - dynamic-comparison.md
      - thesis-experiment.md
      - marketplace-studies.md
      - benchmarks.md
  - architecture.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # The site asks nothing of the network.
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]

extra:
  polyfills: [iframe-worker.js]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # As in the plain files.

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}  # For named tuples.
            filters: public
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_root_toc_entry: false
            show_signature_annotations: true
            show_source: false
