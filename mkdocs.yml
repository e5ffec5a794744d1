site_name: streamdas
site_description: A real-time monitor for Distributed Acoustic Sensing
site_dir: build/site
use_directory_urls: false  # so that the built site also opens from a disk

theme:
  name: material
  font: false  # or every reader would fetch fonts from elsewhere
  features: [navigation.indexes, navigation.footer, content.code.copy]

extra_css: [style.css]

markdown_extensions:
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Overview: index.md
  - Start here: tutorial.md
  - How to:
      - how-to/commissioning.md
      - how-to/geometry.md
      - how-to/sizing.md
      - how-to/operations.md
      - how-to/deployment.md
      - how-to/notifications.md
      - how-to/dashboard.md
      - how-to/alerts.md
      - how-to/importing.md
      - how-to/archives.md
      - how-to/review.md
      - how-to/observatory.md
      - how-to/grafana.md
      - how-to/backup.md
      - how-to/troubleshooting.md
      - how-to/simulators.md
  - How it works:
      - methods/architecture.md
      - methods/detection.md
      - methods/soil.md
      - methods/dvv.md
      - methods/amplification.md
      - methods/noise.md
      - methods/dispersion.md
      - methods/site.md
      - methods/hv.md
      - methods/noise-dvv.md
  - Reference:
      - reference/terms.md
      - reference/commands.md
      - reference/settings.md
      - reference/sources.md
      - reference/alerts.md
      - reference/tables.md
      - reference/exports.md
      - reference/store.md
      - reference/influxdb.md
      - reference/python.md
      - reference/python-names.md
      - reference/api.md
      - reference/wire-format.md
  - Validation:
      - validation/index.md
      - Detection: validation/detection.md
      - Softening: validation/soil.md
      - Published dv/v: validation/dvv.md
      - Amplification: validation/amplification.md
      - Dispersion: validation/dispersion.md
      - Vs and Vs30: validation/site.md
      - H/V: validation/hv.md
      - dv/v from noise: validation/noise-dvv.md
      - Sources and geometry: validation/sources.md
      - Commissioning: validation/commissioning.md
      - Importing and review: validation/review.md
      - The observatory's formats: validation/observatory.md
      - The dashboard: validation/dashboard.md
      - Failures and alerts: validation/operations.md
      - Deployment and Grafana: validation/deployment.md
      - Performance: validation/performance.md
      - validation/data.md
