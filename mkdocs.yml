site_name: subecho
site_description: Find buried obstacles, and their shapes, from waves measured above the ground.
exclude_docs: "*.py"

theme:
  name: material
  font: false # The reader's own fonts, so that the manual works offline.
  palette: { primary: blue grey }
  features: [content.code.copy, navigation.sections, navigation.footer]

nav:
  - Home: index.md
  - Learn:
      - install.md
      - tutorial.md
      - scans.md
      - antennas.md
      - site.md
      - rough.md
      - worked-examples.md
      - gallery.md
      - surveys.md
      - own-method.md
  - Use:
      - cli.md
      - scenes.md
      - formats.md
      - instruments.md
      - batch.md
      - api.md
      - limits.md
      - upgrading.md
  - Understand:
      - method.md
      - scan-method.md
      - scale.md
      - accuracy.md
      - trust.md
      - performance.md
      - architecture.md

validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn

markdown_extensions:
  - attr_list
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            allow_inspection: false
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
