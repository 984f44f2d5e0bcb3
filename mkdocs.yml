site_name: Optide
site_dir: build/site
use_directory_urls: false  # So that the site also opens from disk.
extra_css: [tables.css]
hooks: [tools/site_hooks.py]

theme:
  name: readthedocs
  highlightjs: false  # It would load from another host, so Pygments colours the code.

markdown_extensions:
  - codehilite: {guess_lang: false, noclasses: true}
  - toc: {permalink: true}

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Tutorial:
      - tutorial/first-function.md
      - tutorial/real-model.md
      - tutorial/dashboard.md
      - tutorial/second-day.md
  - How-to guides:
      - how-to/install.md
      - how-to/from-scipy.md
      - how-to/variables.md
      - how-to/arrays-and-tables.md
      - how-to/constraints.md
      - how-to/failures-and-noise.md
      - how-to/metrics.md
      - how-to/parallel.md
      - how-to/asynchronous.md
      - how-to/in-process.md
      - how-to/names.md
      - how-to/resume.md
      - how-to/warm-start.md
      - how-to/programs.md
      - how-to/solvers.md
      - how-to/ask-and-tell.md
      - how-to/choose-by-eye.md
      - how-to/weights.md
      - how-to/jobs.md
      - how-to/asyncio.md
      - how-to/other-languages.md
      - how-to/compare.md
      - how-to/deploy.md
      - how-to/docker.md
      - how-to/back-up.md
  - Reference:
      - reference/glossary.md
      - reference/optide.md
      - reference/optide_studies.md
      - reference/optide_weights.md
      - reference/optide_engine.md
      - reference/options.md
      - reference/results.md
      - reference/algorithms.md
      - reference/objectives.md
      - reference/suites.md
      - reference/commands.md
      - reference/problem-files.md
      - reference/study-files.md
      - reference/survey-files.md
      - reference/api.md
      - reference/rest.md
      - reference/dashboard.md
      - reference/service.md
      - reference/compatibility.md
  - Explanation:
      - explanation/servers.md
      - explanation/guarantees.md
      - explanation/auto.md
      - explanation/performance.md
      - explanation/algorithms.md
      - The five papers:
          - explanation/papers/index.md
          - explanation/papers/hdemr.md
          - explanation/papers/hide.md
          - explanation/papers/hcodeq.md
          - explanation/papers/hadamard.md
          - explanation/papers/interactive.md
      - explanation/weights.md
      - architecture.md
