site_name: fibreplan
site_description: Plan the migration from copper to fibre
site_dir: build/site
strict: true
use_directory_urls: false  # so that the pages also open from a folder, without a server
hooks: [docs/site_hook.py]
exclude_docs: |
  *.py
  __pycache__/
not_in_nav: contributing.md
watch: [README.md]

theme:
  name: material
  font: false  # the default fonts are fetched from Google
  features: [navigation.sections, navigation.footer, content.code.copy]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Start:
      - Tutorial: start/tutorial.md
      - start/glossary.md
  - Guides:
      - guides/sources.md
      - guides/network.md
      - guides/addresses.md
      - guides/streets.md
      - guides/rules.md
      - guides/lots.md
      - guides/business-case.md
      - guides/questions.md
      - guides/runs.md
      - guides/keeping-a-plan-current.md
      - guides/baseline.md
      - guides/work-packs.md
      - guides/ui.md
      - guides/operations.md
  - Reference:
      - reference/commands.md
      - reference/scenario.md
      - reference/business.md
      - reference/ledger.md
      - reference/inputs.md
      - reference/technologies.md
      - reference/outputs.md
      - reference/report.md
      - reference/studies.md
      - reference/service.md
      - reference/api.md
      - reference/upgrading.md
  - Background:
      - background/estimate.md
      - background/measuring.md
      - background/learning.md
      - background/model.md
      - background/solver.md
      - background/methods.md
      - background/paper-example.md
      - background/benchmarks.md
      - background/architecture.md
