site_name: Crestline
site_description: Extreme ocean waves, from a site's statistics to the load on a structure
site_dir: build/manual
use_directory_urls: false  # So that the pages open from a disk, with no server.
strict: true

theme:
  name: material
  font: false  # The theme would fetch its fonts from another host.
  palette:
    primary: blue grey
  features: [content.code.copy, navigation.footer, navigation.sections]

validation:
  absolute_links: warn
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn

markdown_extensions:
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search

hooks:
  - scripts/manual/navigation.py
  - scripts/manual/equations.py
