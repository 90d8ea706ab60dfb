site_name: fic
site_description: A fractal image codec built on the collage theorem
use_directory_urls: false  # so that the pages can be read from a folder
hooks: [docs/site_hooks.py]  # the front page and the menu come from README.md
watch: [README.md, fic]
exclude_docs: "*.py\n__pycache__"
not_in_nav: /repository/
extra_css: [site.css]

theme:
  name: material
  font: false  # no requests to other sites
  features: [content.code.copy, navigation.footer, navigation.sections]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_options: {warn_missing_types: false}
            docstring_section_style: list
            extensions: [docs/docstring_examples.py]
            filters: public
            heading_level: 2
            merge_init_into_class: true
            separate_signature: true
            show_root_heading: true
            show_source: false
